// Matches words and numbers that were typed by hand.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <meniscus/core/errors.hpp>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

namespace meniscus::detail {

using Words = std::vector<std::string>;

// Without letter case, spaces, hyphens and underscores.
inline std::string folded(std::string_view word) {
  std::string result;
  for (const char letter : word) {
    if (letter != ' ' && letter != '-' && letter != '_')
      result += static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  return result;
}

// The word itself, or the only choice that folds to the same.
inline std::optional<std::string> match(const std::string& word, const Words& choices) {
  if (std::find(choices.begin(), choices.end(), word) != choices.end()) return word;
  const auto is_alike = [plain = folded(word)](const std::string& choice) { return folded(choice) == plain; };
  if (std::count_if(choices.begin(), choices.end(), is_alike) != 1) return std::nullopt;
  return *std::find_if(choices.begin(), choices.end(), is_alike);
}

inline std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t k = 1; k <= b.size(); ++k) {
      const std::size_t replaced = diagonal + (letter == b[k - 1] ? 0 : 1);
      diagonal = row[k];
      row[k] = std::min({replaced, row[k] + 1, row[k - 1] + 1});
    }
  }
  return row.back();
}

inline std::string joined(const Words& words, const char* separator = ", ") {
  std::string result;
  for (const std::string& word : words) result += (&word == words.data() ? "" : separator) + word;
  return result;
}

// Names a choice only if it is a near miss: a slip or two of the hand, or the same word cut short or drawn out.
inline std::string suggestion(const std::string& word, const Words& choices) {
  const std::string plain = folded(word.substr(0, 64));
  const auto share_changed = [&](const std::string& choice) {
    const std::string known = folded(choice);
    const std::size_t shorter = std::min(plain.size(), known.size());
    constexpr std::size_t telling_start = 4;
    const double share = static_cast<double>(edit_distance(plain, known)) /
                         static_cast<double>(std::max({plain.size(), known.size(), std::size_t{1}}));
    return shorter >= telling_start && plain.compare(0, shorter, known, 0, shorter) == 0 ? share / 3 : share;
  };
  const auto nearest = std::min_element(choices.begin(), choices.end(), [&](const auto& a, const auto& b) {
    return share_changed(a) < share_changed(b);
  });
  constexpr double near = 0.41;  // two letters that are swapped in a word of five
  return text(share_changed(*nearest) < near ? "Did you mean \"" + *nearest + "\"? " : "", "The choices are ",
              joined(choices), ".");
}

// So that names sort as the numbers in them do.
inline std::string padded_numbers(const std::string& name) {
  constexpr std::size_t width = 20;
  std::string result;
  for (std::size_t n = 0; n < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of("0123456789", n), name.size()) - n;
    result.append(digits > 0 && digits < width ? width - digits : 0, '0')
        .append(name, n, std::max<std::size_t>(digits, 1));
    n += std::max<std::size_t>(digits, 1);
  }
  return result;
}

inline std::optional<double> parse_number(std::string word) {
  word.erase(0, word.find_first_not_of(" \t"));
  word.erase(word.find_last_not_of(" \t") + 1);
  if (word.size() > 1 && word[0] == '+' && word[1] != '-') word.erase(0, 1);
  double value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc() && end == word.data() + word.size() && std::isfinite(value) ? std::optional(value)
                                                                                          : std::nullopt;
}

}  // namespace meniscus::detail
