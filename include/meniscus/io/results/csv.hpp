// The text of diagnostics.csv and the other tables.
#pragma once

#include <array>
#include <charconv>
#include <meniscus/core/vector.hpp>
#include <meniscus/io/cases/spelling.hpp>
#include <meniscus/io/json_text.hpp>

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
inline std::string csv_number(double value) {
  std::array<char, 32> digits{};
  const bool is_count = value == std::floor(value) && std::abs(value) < 1e15;
  char* const end = digits.data() + digits.size();
  return {digits.data(), (is_count ? std::to_chars(digits.data(), end, static_cast<Index>(value))
                                   : std::to_chars(digits.data(), end, value))
                             .ptr};
}

inline std::string csv_line(const Row& row) {
  Words fields;
  for (const auto& column : row) fields.push_back(csv_number(column.second));
  return joined(fields, ",") + '\n';
}

// From a list of objects with the same keys, whose values are numbers, words, or null for no number.
inline std::string csv_table(const Json& rows) {
  Row names;
  for (const auto& item : rows.front().items()) names.emplace_back(item.key(), 0);
  std::string table = csv_header(names);
  for (const Json& row : rows) {
    Words fields;
    for (const Json& value : row)
      fields.push_back(value.is_number() ? csv_number(value) : value.is_null() ? "nan" : csv_field(value));
    table += joined(fields, ",") + '\n';
  }
  return table;
}

}  // namespace meniscus::detail
