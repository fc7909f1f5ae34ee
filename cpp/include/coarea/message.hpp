// Private. The text of an error or warning, with fields that a caller may word in its own way: a
// time as a date, and an asset by its label.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace coarea::detail {

class Message {
 public:
  enum class Kind { words, argument, value, time, asset };
  struct Piece {
    Kind kind;
    std::string text;  // as C++ users read it
    double number;
  };

  Message(std::string words);
  Message(const char* words);
  /// The name of the argument at fault.
  static Message argument(std::string name);
  /// A number that was given, which may have been a date.
  static Message value(double number);
  /// Reads "time 0.25".
  static Message time(double years);
  /// Reads "asset 1".
  static Message asset(std::size_t index);

  Message& operator+=(const Message& more);
  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  [[nodiscard]] std::string str() const;
  /// With asset i as asset `numbers[i]`.
  [[nodiscard]] Message renumbered(const std::vector<std::size_t>& numbers) const;

 private:
  explicit Message(Piece piece);

  std::vector<Piece> pieces_;
};

Message operator+(Message left, const Message& right);
bool operator==(const Message& left, const Message& right);

}  // namespace coarea::detail
