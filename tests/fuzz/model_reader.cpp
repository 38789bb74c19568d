// For libFuzzer: any bytes are a model, or are refused with an `Error`.

#include <amenable/modelica/read_model.hpp>
#include <cstdint>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  try {
    amenable::parse_model({reinterpret_cast<const char*>(bytes), size});
  } catch (const amenable::Error&) {  // NOLINT(bugprone-empty-catch)
  }
  return 0;
}
