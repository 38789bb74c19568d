#pragma once

#include <amenable/modelica/expander.hpp>
#include <amenable/modelica/override.hpp>
#include <amenable/modelica/record_fields.hpp>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

namespace amenable::detail::flat {

/// The declarations of a model by their names, with the fields of records and the values that a caller sets.
class DeclarationTable : public Scope {
 public:
  [[nodiscard]] bool is_declared_as(std::string_view written) const override {
    auto found = places_.find(std::string(written));
    if (found == places_.end()) found = places_.find(unquoted(written));
    return found != places_.end() && source_.text(declared(found->second).name) == written;
  }

  [[nodiscard]] const std::vector<std::string>* literals_of(int enumeration) const override {
    return enumeration >= 0 ? &syntax_.enumerations[enumeration].literals : nullptr;
  }

  [[nodiscard]] std::vector<std::string_view> names() const override {
    std::vector<std::string_view> known;
    known.reserve(entries_.size() + literals_.size());
    for (const Entry& entry : entries_) known.emplace_back(entry.name);
    for (const auto& literal : literals_) known.emplace_back(literal.first);
    return known;
  }

 protected:
  DeclarationTable(const syntax::Model& syntax, Model& flat)
      : Scope(flat), syntax_(syntax), source_(*flat.sources[0]) {}

  /// This may ask for the values of names, so the derived class calls it.
  void enter_all(const std::vector<Override>& overrides) {
    for (int e = 0; e < std::ssize(syntax_.enumerations); ++e) add_literals(e);
    literals_.emplace("Boolean", Expander(source_, *this).generate(Type::boolean, {}, {2}, integer));
    for (const syntax::Declaration& declared : syntax_.declarations)
      enter(declared, unquoted(source_.text(declared.name)));
    for (const Override& given : overrides) add_override(given);
    mark_discrete(syntax_.equations, false);
    for (const syntax::Statements& algorithm : syntax_.algorithms) mark_discrete(algorithm, false);
    if (!syntax_.package.empty()) mark_sought();
  }

  /// An expression for the value of a parameter, or of one element of it.
  struct Given {
    const Source* source;
    syntax::Expression value;
    std::string element;
  };

  struct Entry {
    const syntax::Declaration* declared;
    std::string name;
    std::optional<Value> value{};
    std::optional<Shape> shape{};  // Of records, once their fields are entered.
    int first = 0;                 // Among the symbols, or its first field among the entries.
    bool is_discrete = false;
    bool is_sought = false;  // A parameter that the initial equations give.
    bool is_sizing = false, is_binding = false, is_bound = false;
    std::vector<Given> overrides{};
  };

  /// While it lasts, the text at hand is in no function and under no condition.
  class Interlude {
   public:
    Interlude(DeclarationTable& scope, int d, bool& is_open)
        : scope_(scope),
          descent_(scope, scope.source_, scope.declared(d).name),
          was_eventless_(std::exchange(scope.is_eventless, false)),
          guards_(std::exchange(scope.guards, {})) {
      if (std::exchange(is_open, true))
        scope.source_.fail(scope.declared(d).name,
                           scope.source_.cite(scope.declared(d).name) + " is defined by itself");
    }
    Interlude(const Interlude&) = delete;
    Interlude& operator=(const Interlude&) = delete;
    ~Interlude() {
      scope_.is_eventless = was_eventless_;
      scope_.guards = std::move(guards_);
    }

   private:
    DeclarationTable& scope_;
    Descent descent_;
    bool was_eventless_;
    std::vector<Guard> guards_;
  };

  [[nodiscard]] const syntax::Declaration& declared(int d) const { return *entries_[d].declared; }

  void add_literals(int e) {
    const auto& [name, literals] = syntax_.enumerations[e];
    Value all =
        Expander(source_, *this).generate(Type::integer, {}, {static_cast<int>(literals.size())}, [](int k) {
          return integer(k + 1);
        });
    all.enumeration = e;
    literals_.emplace(name, all);
    for (int k = 0; k < all.size(); ++k)
      literals_.emplace(name + "." + literals[k], Value{Type::integer, {}, all[k], {}, e});
  }

  /// Where both 'x' and x are declared, the first keeps its quotes.
  int enter(const syntax::Declaration& declaration, const std::string& name) {
    const auto d = static_cast<int>(entries_.size());
    entries_.push_back({.declared = &declaration, .name = name, .is_discrete = declaration.is_discrete});
    if (name.empty() || name == "time")
      source_.fail(declaration.name,
                   source_.cite(declaration.name) + " cannot be declared; choose another name");
    const auto [place, is_new] = places_.emplace(name, d);
    if (is_new) return d;
    const auto is_plain = [&](int k) { return source_.text(declared(k).name) == name; };
    const int plain = is_plain(d) ? d : place->second, quoted = d + place->second - plain;
    place->second = plain;
    entries_[quoted].name = source_.text(declared(quoted).name);
    if (!is_plain(plain) || name.find('.') != std::string::npos ||
        !places_.emplace(entries_[quoted].name, quoted).second)
      source_.fail(declaration.name, source_.cite(declaration.name) + " is declared twice");
    return d;
  }

  /// Or −1. The fields of a record are entered once its size is known.
  int place_of(const std::string& name) {
    for (auto end = name.find_first_of(".[");
         !syntax_.records.empty() && end != std::string::npos && !places_.contains(name);
         end = name.find_first_of(".[", end + 1)) {
      const auto owner = places_.find(name.substr(0, end));
      if (owner != places_.end() && declared(owner->second).record >= 0) enter_fields(owner->second);
    }
    const auto found = places_.find(name);
    return found != places_.end() ? found->second : -1;
  }

  void enter_fields(int d) {
    Entry& entry = entries_[d];
    if (entry.shape) return;
    const Interlude interlude(*this, d, entry.is_sizing);
    Expander expand(source_, *this);
    const Shape shape = shape_of(d, expand);
    entry.first = static_cast<int>(entries_.size());
    const syntax::Record& record = syntax_.records[declared(d).record];
    for (int k = 0, count = expand.reserve(shape, declared(d).name); k < count; ++k) {
      const std::string prefix = element_name(entry.name, shape, k) + ".";
      if (entries_.size() > limits::array_elements / 8) expand.fail_at_size(declared(d).name);
      for (syntax::Declaration& field :
           fields_of(source_, record, declared(d), prefix, shape.empty() ? -1 : k)) {
        const std::string name = prefix + unquoted(source_.text(std::exchange(field.name, declared(d).name)));
        enter(fields_.emplace_back(std::move(field)), name);
      }
    }
    entry.shape = shape;
  }

  void mark_discrete(const syntax::Statements& statements, bool is_in_when) {
    using StatementKind = syntax::Statement::Kind;
    const auto mark = [&](const syntax::Expression& left) {
      if (const int d = place_of(unquoted(source_.text(left.start))); d >= 0) entries_[d].is_discrete = true;
    };
    for (const syntax::Statement& statement : statements) {
      for (const syntax::Branch& branch : statement.branches)
        mark_discrete(branch.body, is_in_when || statement.kind == StatementKind::when);
      if (!is_in_when || statement.kind != StatementKind::equation) continue;
      mark(statement.left);
      for (const syntax::Expression& target : statement.targets) mark(target);
    }
  }

  /// In Base Modelica, a parameter with no value may have an initial equation in its place.
  void mark_sought() {
    for (const syntax::Statement& statement : syntax_.initial_equations) {
      if (statement.kind != syntax::Statement::Kind::equation || statement.left.terms.size() != 1) continue;
      const int d = place_of(unquoted(source_.text(statement.left.start)));
      if (d >= 0 && whole_value(d).first == nullptr && !declared(d).fixed) entries_[d].is_sought = true;
    }
  }

  void add_override(const Override& given) {
    std::string name = given.name, element;
    if (place_of(name) < 0) {
      name.erase(name.find_last_not_of(" \t") + 1).erase(0, name.find_first_not_of(" \t"));
      if (name.starts_with('\'') || name.starts_with(opening_single_quote)) name = unquoted(name);
    }
    if (const std::size_t bracket = name.rfind('[');
        !places_.contains(name) && name.ends_with(']') && bracket != std::string::npos) {
      element = name.substr(bracket);
      std::erase(element, ' ');
      if (places_.contains(name.substr(0, bracket))) name.resize(bracket);
    }
    const auto found = places_.find(name);
    if (found == places_.end())
      throw Error(ErrorKind::parse, "cannot set the unknown name '" + name + "'" + suggestion(name, names()));
    if (declared(found->second).role != Role::parameter || declared(found->second).record >= 0)
      throw Error(ErrorKind::unsupported, name + element + " is not a parameter of " + syntax_.name);
    const Source& source = *model().sources.emplace_back(
        std::make_unique<Source>(given.value, "the value given for " + name + element));
    std::vector<Given>& overrides = entries_[found->second].overrides;
    if (element.empty()) overrides.clear();
    overrides.push_back({&source, whole_expression(source), element.empty() ? "" : name + element});
  }

  /// The expression that gives a parameter as a whole its value, and the source of that.
  [[nodiscard]] std::pair<const syntax::Expression*, const Source*> whole_value(int d) const {
    const std::vector<Given>& overrides = entries_[d].overrides;
    if (!overrides.empty() && overrides[0].element.empty()) return {&overrides[0].value, overrides[0].source};
    // As in Modelica, the start of a parameter stands in for a missing value.
    const syntax::Declaration& declared = *entries_[d].declared;
    const auto& value = declared.binding ? declared.binding : declared.start;
    return {value ? &*value : nullptr, &source_};
  }

  Shape shape_of(int d, Expander& expand) {
    const syntax::Declaration& declared = *entries_[d].declared;
    Shape shape;
    for (const syntax::Expression& dimension : declared.dimensions) {
      if (!dimension.terms.empty()) {
        shape.push_back(expand.extent(expand(dimension)));
        continue;
      }
      const auto [expression, source] = whole_value(d);
      const Value value = expression != nullptr ? Expander(*source, *this)(*expression) : Value{};
      if (value.shape().size() != declared.dimensions.size()) {
        source_.fail(dimension.start, "the size ':' needs a binding with " +
                                          format_count(declared.dimensions.size(), "dimension"));
      }
      shape.push_back(value.shape()[shape.size()]);
    }
    return shape;
  }

  const syntax::Model& syntax_;
  const Source& source_;
  std::deque<Entry> entries_;
  std::deque<syntax::Declaration> fields_;  // Of the variables that are records.
  std::unordered_map<std::string, int> places_;
  std::unordered_map<std::string, Value> literals_;
};

}  // namespace amenable::detail::flat
