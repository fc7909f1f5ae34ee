#include "contracts/program/program.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

namespace coarea::detail {
namespace {

using Kind = Code::Kind;

// The register that an operation equals once some of its inputs are known to hold or fail.
std::optional<Register> shortcut(const Program& program, Kind kind,
                                 const std::vector<Code::Input>& inputs) {
  const Register never = program.never;
  const Register always = program.always;
  const Register a = inputs[0].source;
  const Register b = inputs.back().source;
  if (kind == Kind::choice) {
    if (a == always || inputs[1].source == b) return inputs[1].source;
    if (a == never) return b;
  } else if (kind == Kind::both || kind == Kind::either) {
    const Register neutral = kind == Kind::both ? always : never;
    const Register decisive = kind == Kind::both ? never : always;
    if (a == decisive || b == neutral) return a;
    if (b == decisive || a == neutral) return b;
  } else if (kind == Kind::unless) {
    if (a == never || b == always) return never;
    if (b == never) return a;
  } else if (kind == Kind::pay && (a == never || b == never)) {
    return never;
  }
  return std::nullopt;
}

// Appends a copy of all that depends on one comparison, with that comparison decided.
void add_branch(const Program& program, std::size_t decided, bool holds, Register& next,
                Code& out) {
  const Code& code = program.code;
  std::vector<Register> renamed(program.registers());
  std::iota(renamed.begin(), renamed.end(), 0);
  renamed[code.operations[decided].out] = holds ? program.always : program.never;
  std::vector<Code::Input> inputs;
  for (std::size_t i = decided + 1; i < code.operations.size(); ++i) {
    const auto& operation = code.operations[i];
    const auto first = code.inputs.begin() + operation.first;
    const auto last = code.inputs.begin() + operation.last;
    if (std::all_of(first, last, [&](const auto& in) { return renamed[in.source] == in.source; }))
      continue;
    inputs.assign(first, last);
    for (auto& input : inputs) input.source = renamed[input.source];
    const auto same = shortcut(program, operation.kind, inputs);
    if (operation.kind == Kind::pay) {
      if (!same) out.add(Kind::pay, operation.out, (holds ? 1 : -1) * operation.number, inputs);
    } else if (same) {
      renamed[operation.out] = *same;
    } else {
      out.add(operation.kind, renamed[operation.out] = next++, operation.number, inputs);
    }
  }
}

}  // namespace

void Code::add(Kind kind, Register out, double number, const std::vector<Input>& sources) {
  const auto first = static_cast<std::uint32_t>(inputs.size());
  inputs.insert(inputs.end(), sources.begin(), sources.end());
  operations.push_back({kind, out, first, static_cast<std::uint32_t>(inputs.size()), number});
}

void Code::copy(const Code& other, const Operation& operation) {
  const auto first = static_cast<std::uint32_t>(inputs.size());
  inputs.insert(inputs.end(), other.inputs.begin() + operation.first,
                other.inputs.begin() + operation.last);
  operations.push_back({operation.kind, operation.out, first,
                        static_cast<std::uint32_t>(inputs.size()), operation.number});
}

Code Code::needed(std::vector<bool>& wanted, bool with_payments) const {
  const auto is_wanted = [&](const Operation& operation) -> bool {
    return operation.kind == Kind::pay ? with_payments : wanted[operation.out];
  };
  for (auto operation = operations.rbegin(); operation != operations.rend(); ++operation) {
    if (!is_wanted(*operation)) continue;
    for (auto i = operation->first; i < operation->last; ++i) wanted[inputs[i].source] = true;
  }
  Code kept;
  for (const Operation& operation : operations) {
    if (is_wanted(operation)) kept.copy(*this, operation);
  }
  return kept;
}

Code Program::jump_at(std::size_t operation) const {
  Code all;
  for (const auto& other : code.operations) {
    if (other.kind != Kind::pay) all.copy(code, other);
  }
  auto next = static_cast<Register>(registers());
  add_branch(*this, operation, true, next, all);
  add_branch(*this, operation, false, next, all);
  std::vector<bool> wanted(next, false);
  return all.needed(wanted, true);
}

}  // namespace coarea::detail
