#pragma once

// Linear systems P (E z' + A z − f) = 0 with z = Q x, where (E, A) is in Kronecker's canonical form and P and
// Q are unimodular. The products are multiplied out, in units of their own for each equation and variable.

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "support/generated/draft.hpp"

namespace generated {

/// A model whose structure does not show in its equations. Its `variables` are in units of their nominal
/// values.
struct Disguised {
  Model model;
  int dof;
};

class Pencil {
  using Matrix = std::vector<std::vector<long>>;

 public:
  static Disguised generate(unsigned seed) {
    Pencil pencil(seed);
    pencil.mix();
    pencil.write();
    return {std::move(pencil.draft_).finished(), pencil.dof_};
  }

 private:
  /// The finite eigenvalues come first, and then nilpotent blocks of index 1 to 5. E and A are in tenths.
  explicit Pencil(unsigned seed) : draft_(seed, 12), dof_(draft_.below(5)), size_(dof_) {
    std::vector<int> chain_ends;
    for (int blocks = 1 + draft_.below(3); blocks > 0 && size_ < 8; --blocks)
      chain_ends.push_back(size_ += 1 + draft_.below(5));
    e_ = a_ = q_ = inverse_ = forcing_ = Matrix(size_, std::vector<long>(size_, 0));
    for (int i = 0; i < size_; ++i) waves_.push_back(draft_.wave());
    for (int i = 0; i < size_; ++i) {
      q_[i][i] = inverse_[i][i] = forcing_[i][i] = 1;
      a_[i][i] = (2 + draft_.below(28)) * (i < dof_ && draft_.runs_backward() ? -1 : 1);
      const bool ends_chain = std::find(chain_ends.begin(), chain_ends.end(), i + 1) != chain_ends.end();
      const int differentiated = i < dof_ ? i : ends_chain ? -1 : i + 1;
      forces_.push_back(text(a_[i][i], "*", waves_[i].value()));
      if (differentiated < 0) continue;
      e_[i][differentiated] = 10;
      forces_[i] += " + 10*" + waves_[differentiated].rate();
    }
  }

  void mix() {
    for (int operations = size_ < 2 ? 0 : 2 + draft_.below(4 * size_); operations > 0; --operations) {
      const int i = draft_.below(size_);
      const int j = (i + 1 + draft_.below(size_ - 1)) % size_;
      const int factor = draft_.one_in(2) ? 1 : -1;
      const bool of_rows = draft_.one_in(2);
      for (int k = 0; k < size_; ++k) {
        if (of_rows) {
          for (Matrix* matrix : {&e_, &a_, &forcing_}) (*matrix)[i][k] += factor * (*matrix)[j][k];
        } else {
          for (Matrix* matrix : {&e_, &a_, &q_}) (*matrix)[k][j] += factor * (*matrix)[k][i];
          inverse_[i][k] -= factor * inverse_[j][k];
        }
      }
    }
  }

  void write() {
    const int decades = draft_.one_in(4) ? 0 : 12;
    const auto unit = [&] { return draft_.below(2 * decades + 1) - decades; };
    for (int j = 0; j < size_; ++j) {
      units_.push_back(draft_.one_in(3) ? 0 : unit());
      const auto exact = [waves = waves_, row = inverse_[j]](double time, double p) {
        double sum = 0;
        for (std::size_t k = 0; k < row.size(); ++k) sum += static_cast<double>(row[k]) * waves[k](time, p);
        return sum;
      };
      draft_.variable("Real", exact, text("(nominal = 1e", units_[j], ")"));
      draft_.model.variables.back().name += text("/1e", units_[j]);
    }
    for (int i = 0; i < size_; ++i) {
      const int factor = 1 + draft_.below(99), exponent = unit();
      std::string right = "0";
      for (int k = 0; k < size_; ++k) {
        if (forcing_[i][k] != 0)
          right += text(" + (", factor * forcing_[i][k], "e", exponent, ")*(", forces_[k], ")");
      }
      draft_.statement(
          text("0", terms(e_[i], factor, exponent, "der"), terms(a_[i], factor, exponent, ""), " = ", right));
      if (i < dof_) draft_.initial_equation(text("0", terms(q_[i], 1, 0, ""), " = ", waves_[i].value()));
    }
  }

  [[nodiscard]] std::string terms(const std::vector<long>& row, int factor, int exponent,
                                  const char* of) const {
    std::string sum;
    for (int j = 0; j < size_; ++j) {
      if (row[j] != 0)
        sum += text(" + (", factor * row[j], "e", exponent - units_[j], ")*", of, "(x", j, ")");
    }
    return sum;
  }

  Draft draft_;
  int dof_, size_;
  Matrix e_, a_, q_, inverse_, forcing_;
  std::vector<Wave> waves_;  // The solution z.
  std::vector<std::string> forces_;
  std::vector<int> units_;
};

}  // namespace generated
