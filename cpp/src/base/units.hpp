// Input that is valid but was probably meant in other units. It is warned of, and then used.
#pragma once

#include <string>
#include <vector>

namespace coarea::detail {

/// Each adds a warning if the largest finite value is too large to be what it is read as.
class Slips {
 public:
  using Values = std::vector<double>;

  explicit Slips(std::vector<std::string>& warnings) : warnings_(warnings) {}

  void rate(const std::string& name, const Values& values);
  void vol(const std::string& name, const Values& values);
  void variance(const std::string& name, double value);
  /// A multiple of a reference fixing.
  void level(const std::string& name, const Values& values);
  void coupon(const Values& values);
  void share(const std::string& name, const Values& values);
  void payment_lag(double years);

 private:
  void add(const std::string& name, double value, const std::string& reading);

  std::vector<std::string>& warnings_;
};

}  // namespace coarea::detail
