#include "coarea/message.hpp"

#include <utility>

#include "base/check.hpp"

namespace coarea::detail {

Message::Message(Piece piece) : pieces_{std::move(piece)} {}
Message::Message(std::string words) : Message(Piece{Kind::words, std::move(words), 0}) {}
Message::Message(const char* words) : Message(std::string(words)) {}

Message Message::argument(std::string name) {
  return Message(Piece{Kind::argument, std::move(name), 0});
}

Message Message::value(double number) { return Message(Piece{Kind::value, text(number), number}); }

Message Message::time(double years) {
  return Message(Piece{Kind::time, "time " + text(years), years});
}

Message Message::asset(std::size_t index) {
  return Message(Piece{Kind::asset, "asset " + std::to_string(index), static_cast<double>(index)});
}

Message& Message::operator+=(const Message& more) {
  pieces_.insert(pieces_.end(), more.pieces_.begin(), more.pieces_.end());
  return *this;
}

std::string Message::str() const {
  std::string whole;
  for (const Piece& piece : pieces_) whole += piece.text;
  return whole;
}

Message Message::renumbered(const std::vector<std::size_t>& numbers) const {
  Message changed = *this;
  for (Piece& piece : changed.pieces_) {
    if (piece.kind != Kind::asset) continue;
    const auto index = static_cast<std::size_t>(piece.number);
    if (index < numbers.size()) piece = asset(numbers[index]).pieces_.front();
  }
  return changed;
}

Message operator+(Message left, const Message& right) { return left += right; }

bool operator==(const Message& left, const Message& right) { return left.str() == right.str(); }

}  // namespace coarea::detail
