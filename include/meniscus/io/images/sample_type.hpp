// The types of number that scans are stored in.
#pragma once

#include <algorithm>
#include <cstring>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/portability.hpp>
#include <string>
#include <vector>

namespace meniscus::detail {

inline std::vector<std::string> sample_type_names() {
  return {"uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64"};
}

struct SampleType {
  char kind = 'u';  // unsigned, 'i' for signed, or 'f'
  int bytes = 1;
  bool is_big_endian = false;

  static SampleType named(const std::string& name, bool is_big_endian) {
    const std::vector<std::string> names = sample_type_names();
    require(std::count(names.begin(), names.end(), name) == 1, "its values are of the type '", name.substr(0, 40),
            "'. Save them as whole numbers of 8 to 64 bits, or as floats of 32 or 64.");
    return {name[0], std::stoi(name.substr(name.find_first_of("8136"))) / 8, is_big_endian};
  }

  static SampleType of(char kind, int bits, bool is_big_endian) {
    return named(text(kind == 'u'   ? "uint"
                      : kind == 'i' ? "int"
                      : kind == 'f' ? "float"
                                    : std::string(1, kind),
                      bits),
                 is_big_endian);
  }

  double read(const std::uint8_t* place) const {
    std::uint64_t word = 0;
    for (int k = 0; k < bytes; ++k) word = word << 8 | place[is_big_endian ? k : bytes - 1 - k];
    if (kind == 'f') return bytes == 4 ? bit_cast<float>(static_cast<std::uint32_t>(word)) : bit_cast<double>(word);
    const int unused = 64 - 8 * bytes;
    return kind == 'u' ? static_cast<double>(word)
                       : static_cast<double>(bit_cast<std::int64_t>(word << unused) >> unused);
  }
};

}  // namespace meniscus::detail
