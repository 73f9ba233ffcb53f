// Parses JSON as people write it.
#pragma once

#include <algorithm>
#include <meniscus/io/limits.hpp>
#include <nlohmann/json.hpp>
#include <set>
#include <string>
#include <vector>

namespace meniscus::detail {

using Json = nlohmann::ordered_json;

inline std::string to_text(const Json& value, int indent = -1) {
  return value.dump(indent, ' ', false, Json::error_handler_t::replace);
}

// Rewrites text as strict JSON on the same lines: without comments and trailing commas, and with bare words quoted.
class StrictJson {
 public:
  explicit StrictJson(std::string_view source) : rest_(source) {
    while (!rest_.empty()) {
      if (skip_space() || skip_comment()) continue;
      if (rest_[0] == '"') {
        copy_string();
      } else if (std::string_view("{}[]:,").find(rest_[0]) != std::string_view::npos) {
        copy_punctuation();
      } else {
        copy_word();
      }
    }
  }

  std::string result;

 private:
  template <class... Parts>
  void expect(bool condition, const Parts&... complaint) const {
    require(condition, "line ", line_, ": ", complaint...);
  }

  bool skip(std::string_view prefix) {
    if (rest_.substr(0, prefix.size()) != prefix) return false;
    rest_.remove_prefix(prefix.size());
    return true;
  }

  bool skip_space() {
    if (skip("\r\n") || skip("\n") || skip("\r")) {
      result += '\n';
      ++line_;
      return true;
    }
    return skip(" ") || skip("\t") || skip("\xC2\xA0") || skip("\x1A");
  }

  bool skip_comment() {
    if (skip("//") || skip("#")) {
      rest_.remove_prefix(std::min(rest_.find_first_of("\r\n"), rest_.size()));
      return true;
    }
    if (!skip("/*")) return false;
    expect(rest_.find("*/") != std::string_view::npos, "a comment starts here and never ends");
    while (!skip("*/")) {
      if (!skip_space()) rest_.remove_prefix(1);
    }
    return true;
  }

  void copy(std::size_t length) {
    last_token_ = result.size();
    result += rest_.substr(0, length);
    rest_.remove_prefix(length);
  }

  void copy_string() {
    std::size_t end = 1;
    while (end < rest_.size() && rest_[end] != '"' && rest_[end] != '\n' && rest_[end] != '\r')
      end += rest_[end] == '\\' ? 2 : 1;
    expect(end < rest_.size() && rest_[end] == '"', "a closing quote is missing");
    copy(end + 1);
  }

  void copy_punctuation() {
    const char mark = rest_[0];
    if (mark == '{' || mark == '[') {
      open_ += mark;
      expect(open_.size() <= deepest_nesting, "brackets are nested more than ", deepest_nesting, " deep");
    } else if (mark == '}' || mark == ']') {
      if (!open_.empty()) open_.pop_back();
      if (last_token_ < result.size() && result[last_token_] == ',') result[last_token_] = ' ';
    }
    copy(1);
  }

  void copy_word() {
    const std::size_t end = std::min({rest_.find_first_of("{}[]:,\"# \t\r\n", 1), rest_.size()});
    std::string word(rest_.substr(0, end));
    word.resize(std::min({word.size(), word.find("//", 1), word.find("/*", 1), word.find("\xC2\xA0", 1)}));
    expect(word[0] != '\'' && word.rfind("\xE2\x80", 0) != 0, "write text in straight double quotes (\"), not as ",
           word.substr(0, 40));
    rest_.remove_prefix(word.size());
    const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
    const bool has_comma = rest_.size() > 1 && rest_[0] == ',' && is_digit(word.back()) && is_digit(rest_[1]);
    // In a list, only a leading zero tells "0,05" from two numbers.
    const bool in_list = !open_.empty() && open_.back() == '[';
    const bool has_leading_zero = rest_.size() > 2 && rest_[1] == '0' && is_digit(rest_[2]);
    expect(!has_comma || (in_list && !has_leading_zero), "the number that starts ", word, rest_.substr(0, 2),
           " has a comma in it. Use a decimal point, and no separator for thousands.");
    last_token_ = result.size();
    result += Json::accept(word) ? word : to_text(word);
  }

  std::string_view rest_;
  std::string open_;
  std::size_t last_token_ = std::string::npos;
  int line_ = 1;
};

inline Json parse_json(std::string_view source) {
  std::vector<std::set<std::string>> keys;
  const auto refuse_duplicates = [&](int /*depth*/, Json::parse_event_t event, const Json& value) {
    if (event == Json::parse_event_t::object_start) keys.emplace_back();
    if (event == Json::parse_event_t::object_end) keys.pop_back();
    if (event != Json::parse_event_t::key) return true;
    require(keys.back().insert(value.get<std::string>()).second, "the key ", to_text(value),
            " appears twice in one object. Keep one.");
    require(keys.back().size() <= most_keys, "an object has more than ", most_keys, " keys");
    return true;
  };
  try {
    return Json::parse(StrictJson(source).result, refuse_duplicates);
  } catch (const Json::exception& error) {
    // The column is that of the rewritten text.
    std::string message = error.what();
    message.erase(0, message.find("line ") != std::string::npos ? message.find("line ") : message.find("] ") + 2);
    const std::size_t column = message.find(", column ");
    if (column != std::string::npos) message.erase(column, message.find(':', column) - column);
    throw InputError(message.substr(0, 300));
  }
}

}  // namespace meniscus::detail
