// The yardstick of scan.py: simdjson dom|on-demand FILE RUNS
//
// Prints the seconds of the quickest run over the values of a file.

#include <simdjson.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <limits>
#include <string>

namespace {

// Each batch must hold a whole value. Real documents are longer than the default of 1 MB.
constexpr size_t kBatchBytes = 4'000'000;

template <typename Stream>
size_t CountValues(Stream values) {
  size_t count = 0;
  for (auto value = values.begin(); value != values.end(); ++value) {
    if (const auto error = (*value).error()) throw simdjson::simdjson_error(error);
    ++count;
  }
  return count;
}

}  // namespace

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  const bool builds_tree = std::string(argv[1]) == "dom";
  const simdjson::padded_string text = simdjson::padded_string::load(argv[2]);
  simdjson::dom::parser dom;
  simdjson::ondemand::parser on_demand;
  dom.threaded = false;
  on_demand.threaded = false;
  double best = std::numeric_limits<double>::infinity();
  for (int run = std::stoi(argv[3]); run > 0; --run) {
    const auto start = std::chrono::steady_clock::now();
    const size_t count = builds_tree ? CountValues(dom.parse_many(text, kBatchBytes).value())
                                     : CountValues(on_demand.iterate_many(text, kBatchBytes).value());
    if (count == 0) return 1;
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    best = std::min(best, time.count());
  }
  std::cout << best << "\n";
}
