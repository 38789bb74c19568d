#pragma once

#include <cstddef>

/// Sizes past which the library stops with `ErrorKind::limit_exceeded`.
namespace amenable::limits {

/// Distinct subexpressions in one model, with all the derivatives taken of it.
inline constexpr int graph_nodes = 50'000'000;

/// Subexpressions of the derivatives that a model writes, and so many more for each of its others.
inline constexpr int derivative_nodes = 500'000, derivative_growth = 64;

/// Operations on terms in one symbolic repair. Past this, the automatic choice embeds the block instead.
inline constexpr int symbolic_terms = 100'000;

/// The order of a derivative of a variable.
inline constexpr int derivative_order = 200;

/// Derivatives of a kernel that are searched for the first in which a past value shows at s = t.
inline constexpr int smoothing = 12;

/// The power of time − s in a kernel that separates. Each unit of it is a state.
inline constexpr int kernel_power = 64;

/// Panels of quadrature to a step, where a kernel varies faster than the solution.
inline constexpr int panels_per_step = 1024;

/// The degree of the spline through a table.
inline constexpr int spline_degree = 15;

/// Changes of mode at one instant, and passes over the discrete equations in one of them.
inline constexpr int event_iterations = 100;

/// Runs of one ensemble.
inline constexpr int ensemble_runs = 1'000'000'000;

/// Depth of parentheses, calls and conditionals in model text.
inline constexpr int nesting = 200;

/// Elements of one array in model text, and of all its declarations together.
inline constexpr int array_elements = 4'000'000;

/// Operations in writing out the loops and arrays of one model text.
inline constexpr int expansion_steps = 200'000'000;

/// Operations in one call of a function in model text, for a scalar of the size of a `double`. A wider one
/// gets fewer, by the square of its size.
inline constexpr int function_steps = 40'000'000;

/// Depth of the recursion in such a call.
inline constexpr int recursion = 2'000;

/// Bytes of model text.
inline constexpr int text_bytes = 64 << 20;

/// States of a linear model or of a cycle, whose matrices are dense.
inline constexpr int dense_states = 5'000;
/// States of a steady state whose stability is decided. The time for eigenvalues grows as their cube.
inline constexpr int eigenvalues = 500;
/// Steps of the transient that leads to a steady state.
inline constexpr int transient_steps = 1 << 16;
/// Periods in the search for a cycle.
inline constexpr int periods = 100;
/// Modes whose analysis and tapes are kept after a run has left them.
inline constexpr std::size_t cached_modes = 256;

}  // namespace amenable::limits
