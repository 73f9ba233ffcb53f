// The text of diagnostics.csv.
#pragma once

#include <array>
#include <charconv>
#include <meniscus/core/vector.hpp>
#include <meniscus/io/cases/spelling.hpp>

namespace meniscus::detail {

// The columns at one time, with their names.
using Row = std::vector<std::pair<std::string, double>>;

// A spreadsheet would run a name that starts like a formula.
inline std::string csv_field(const std::string& name) {
  const bool looks_like_formula =
      std::string_view("=+-@").find(name[name.find_first_not_of(' ')]) != std::string_view::npos;
  std::string field = (looks_like_formula ? "'" : "") + name;
  if (field.find_first_of(",\";") == std::string::npos) return field;
  std::string quoted = "\"";
  for (const char letter : field) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

inline std::string csv_header(const Row& row) {
  Words fields;
  for (const auto& column : row) {
    const std::string field = csv_field(column.first);
    require(std::find(fields.begin(), fields.end(), field) == fields.end(),
            "two columns of the diagnostics would be named ", column.first,
            ". Give the fluids and output.probes names that differ from each other and from the sides.");
    fields.push_back(field);
  }
  return joined(fields, ",") + '\n';
}

// With the fewest digits that read back exactly.
inline std::string csv_line(const Row& row) {
  Words fields;
  for (const auto& [name, value] : row) {
    std::array<char, 32> digits{};
    const bool is_count = value == std::floor(value) && std::abs(value) < 1e15;
    char* const end = digits.data() + digits.size();
    fields.emplace_back(digits.data(), (is_count ? std::to_chars(digits.data(), end, static_cast<Index>(value))
                                                 : std::to_chars(digits.data(), end, value))
                                           .ptr);
  }
  return joined(fields, ",") + '\n';
}

}  // namespace meniscus::detail
