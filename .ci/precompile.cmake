# For the sanitizers' build. Unoptimised, much of its time would go on these headers.
cmake_language(DEFER CALL target_precompile_headers coarea PRIVATE
  <algorithm> <array> <cmath> <deque> <functional> <map> <memory> <mutex> <numeric> <optional> <set>
  <stdexcept> <string> <unordered_map> <variant> <vector>)
