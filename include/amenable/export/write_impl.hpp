#pragma once

#include <amenable/export/cpp_writer.hpp>
#include <amenable/export/model_writer.hpp>
#include <amenable/export/write.hpp>

namespace amenable {

template <Scalar T>
void write_model(std::ostream& out, const Reduction<T>& reduction) {
  out << detail::ModelWriter<T>(reduction).text();
}

template <Scalar T>
void write_cpp(std::ostream& out, const FirstOrderForm<T>& form) {
  out << detail::CppWriter<T>(form).text();
}

}  // namespace amenable
