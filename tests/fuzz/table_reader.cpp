// For libFuzzer: any bytes are a table of inputs, or are refused with an `Error`.

#include <amenable/tables/read_inputs.hpp>
#include <cstdint>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  amenable::System<double> dae("Driven");
  for (const char* name : {"force", "Force", "valve", "gear", "A[1,2]", "t"}) dae.input(name);
  try {
    amenable::parse_inputs(
        dae, {reinterpret_cast<const char*>(bytes), size},
        {.discrete = {{"valve", amenable::Domain::boolean}, {"gear", amenable::Domain::integer}}});
  } catch (const amenable::Error&) {  // NOLINT(bugprone-empty-catch)
  }
  return 0;
}
