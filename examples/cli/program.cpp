#include "program.hpp"

#include <unistd.h>

#include <amenable/core/error.hpp>
#include <csignal>
#include <filesystem>
#include <iostream>
#include <new>

#include "eliminate.hpp"
#include "interruption.hpp"
#include "output.hpp"
#include "run.hpp"

namespace driver {
namespace {

constexpr int failure = 1;
constexpr int wrong_usage = 2;
constexpr int interrupted = 128 + SIGINT;

int report(const amenable::Error& error) {
  std::cerr << error_line(error) << '\n';
  return failure;
}

}  // namespace

void carry_out(const Request& request) {
  std::error_code ignored;
  const std::string model = request.model == "-" ? "/dev/stdin" : request.model;
  if (request.file && request.file->empty()) throw UsageError("-o: the name of the file is empty");
  if (request.file && std::filesystem::equivalent(*request.file, model, ignored)) {
    throw UsageError("-o " + *request.file + " would overwrite the model");
  }
  for (const std::string& table : request.inputs) {
    if (request.file && std::filesystem::equivalent(*request.file, table, ignored))
      throw UsageError("-o " + *request.file + " would overwrite a table of inputs");
  }
  for (const std::string& table : request.data) {
    if (request.file && std::filesystem::equivalent(*request.file, table, ignored))
      throw UsageError("-o " + *request.file + " would overwrite a table of data");
  }
  for (const std::string& library : request.libraries) {
    if (request.file && std::filesystem::equivalent(*request.file, library, ignored))
      throw UsageError("-o " + *request.file + " would overwrite a library");
  }
  if (request.class_name && request.class_name->empty()) throw UsageError("--class: the name is empty");
  Progress progress(request.team == nullptr && (request.model != "-" || isatty(STDIN_FILENO) == 0));
  progress.begin(request.command == Command::eliminate ? "eliminating" : "reading");
  if (request.command == Command::eliminate) return run_eliminate(request);
  (request.scalar == "digits50"      ? run_digits50
   : request.scalar == "long-double" ? run_long_double
                                     : run_double)(request, progress);
  if (Interruption::has_happened()) throw Interrupted();
}

int exit_status_of(const std::function<void()>& work) {
#ifdef SIGPIPE
  std::signal(SIGPIPE, SIG_IGN);  // A closed pipe is then a failed write, and is reported like any other.
#endif
  std::ios::sync_with_stdio(false);
  try {
    work();
    return 0;
  } catch (const UsageError& error) {
    std::cerr << "error[usage]: " << error.what() << "\nRun with --help for the commands and options.\n";
    return wrong_usage;
  } catch (const Interrupted& interruption) {
    std::cerr << interruption.what() << '\n';
    return interrupted;
  } catch (const amenable::Error& error) {
    return report(error);
  } catch (const std::bad_alloc&) {
    return report({amenable::ErrorKind::limit_exceeded, "the model needs more memory than there is"});
  }
}

}  // namespace driver
