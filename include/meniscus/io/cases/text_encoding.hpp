// Turns a text file, as editors save it, into UTF-8.
#pragma once

#include <iconv.h>

#include <meniscus/core/errors.hpp>
#include <optional>
#include <string>

namespace meniscus::detail {

inline std::optional<std::string> convert_to_utf8(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string result(3 * bytes.size(), '\0');
  char* input = bytes.data();
  char* output = result.data();
  std::size_t input_left = bytes.size();
  std::size_t output_left = result.size();
  iconv(converter, &input, &input_left, &output, &output_left);
  iconv_close(converter);
  result.resize(result.size() - output_left);
  return input_left == 0 ? std::optional(result) : std::nullopt;
}

inline std::string to_utf8(const std::string& bytes) {
  const auto starts_with = [&](std::string_view mark) { return bytes.compare(0, mark.size(), mark) == 0; };
  // Without a byte-order mark, the zero bytes of the first character give the encoding away.
  const auto is_zero = [&](std::size_t k) { return k < bytes.size() && bytes[k] == '\0'; };
  const char* encoding = is_zero(0) && is_zero(1)                ? "UTF-32BE"
                         : is_zero(2) && is_zero(3)              ? "UTF-32LE"
                         : starts_with("\xFF\xFE") || is_zero(1) ? "UTF-16LE"
                         : starts_with("\xFE\xFF") || is_zero(0) ? "UTF-16BE"
                                                                 : "UTF-8";
  std::optional<std::string> result = convert_to_utf8(bytes, encoding);
  if (!result && std::string_view(encoding) == "UTF-8") result = convert_to_utf8(bytes, "WINDOWS-1252");
  if (!result) throw InputError(text("the text is not valid ", encoding, ". Save the file as UTF-8."));
  constexpr std::string_view mark = "\xEF\xBB\xBF";
  if (result->compare(0, mark.size(), mark) == 0) result->erase(0, mark.size());
  return *result;
}

}  // namespace meniscus::detail
