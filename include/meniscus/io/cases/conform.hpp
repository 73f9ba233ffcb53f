// Checks a value against a schema, spells it the standard way and fills in the defaults.
#pragma once

#include <meniscus/io/cases/spelling.hpp>
#include <meniscus/io/json_text.hpp>

namespace meniscus::detail {

inline Words keys_of(const Json& object) {
  Words keys;
  for (const auto& item : object.items()) keys.push_back(item.key());
  return keys;
}

inline std::string child_path(const std::string& path, const std::string& key) {
  return path.empty() ? key : path + "." + key;
}

class Conformer {
 public:
  // `definitions` holds the schemas that others refer to.
  explicit Conformer(const Json& definitions) : definitions_(definitions) {}

  Json conform(const Json& value, const Json& schema, const std::string& path) {
    if (schema.contains("$ref")) {
      const std::string place = schema["$ref"];
      return conform(value, definitions_[place.substr(place.rfind('/') + 1)], path);
    }
    if (schema.contains("anyOf")) return conform_choice(value, schema["anyOf"], path);
    const std::string type = schema["type"];
    if (type == "object")
      return schema.contains("properties") ? conform_object(value, schema, path) : conform_names(value, schema, path);
    if (type == "array") return conform_list(value, schema, path);
    if (type == "string") return conform_text(value, schema, path);
    if (type == "boolean") return conform_flag(value, path);
    return conform_number(value, schema, path);
  }

 private:
  static void expect(bool condition, const std::string& path, const std::string& wanted, const Json& value,
                     const std::string& hint = "") {
    if (condition) return;
    throw InputError(text(path.empty() ? "the case" : path, " must be ", wanted, ", but is ",
                          to_text(value).substr(0, 80), ".", hint));
  }

  static Json conform_number(const Json& value, const Json& schema, const std::string& path) {
    const bool is_text = value.is_string();
    const double number = value.is_number() ? value.get<double>() : is_text ? parse_number(value).value_or(NAN) : NAN;
    expect(std::isfinite(number), path, "a number", value,
           is_text ? " Write it like 1.5e-3: with a decimal point, and without commas or units." : "");

    const auto bound = [&](const char* key, const char* words, auto holds) {
      if (schema.contains(key))
        expect(holds(number, schema[key].get<double>()), path, words + to_text(schema[key]), value);
    };
    bound("minimum", "at least ", std::greater_equal<>());
    bound("maximum", "at most ", std::less_equal<>());
    bound("exclusiveMinimum", "greater than ", std::greater<>());
    bound("exclusiveMaximum", "less than ", std::less<>());
    if (schema["type"] != "integer") return number;
    expect(number == std::floor(number), path, "a whole number", value);
    if (schema.contains("enum")) {
      expect(std::count(schema["enum"].begin(), schema["enum"].end(), number) > 0, path,
             "one of " + to_text(schema["enum"]), value);
    }
    return static_cast<int>(number);
  }

  static Json conform_flag(const Json& value, const std::string& path) {
    const std::string word = folded(value.is_string() ? value.get<std::string>() : to_text(value));
    expect(word == "true" || word == "false", path, "true or false", value);
    return word == "true";
  }

  static Json conform_text(const Json& value, const Json& schema, const std::string& path) {
    expect(value.is_string() || value.is_number(), path, "text in quotes", value);
    std::string word = value.is_string() ? value.get<std::string>() : to_text(value);
    if (!schema.contains("enum")) return word;
    const std::optional<std::string> keyword = match(word, schema["enum"]);
    expect(keyword.has_value(), path, "a known keyword", value, " " + suggestion(word, schema["enum"]));
    return keyword.value_or("");
  }

  Json conform_list(const Json& value, const Json& schema, const std::string& path) {
    expect(value.is_array(), path, "a list in square brackets", value);
    const std::size_t fewest = schema.value("minItems", 0);
    const std::size_t most = schema.value("maxItems", value.size());
    const bool is_per_axis = schema.contains("maxItems") && fewest < most;
    expect(!value.empty() || fewest != 1, path, "a list of at least one entry", value);
    if (is_per_axis) {
      const bool fits = dimension_ == 0 ? value.size() >= fewest && value.size() <= most : value.size() == dimension_;
      expect(fits, path,
             text("a list of ", dimension_ == 0 ? "2 or 3" : text(dimension_),
                  " entries, one for each axis of the domain"),
             value, value.size() > fewest ? " Numbers take a decimal point, not a comma." : "");
      dimension_ = value.size();
    }
    expect(value.size() >= fewest && value.size() <= most, path, text("a list of ", fewest, " entries"), value);
    Json result = Json::array();
    for (const Json& item : value)
      result.push_back(conform(item, schema["items"], child_path(path, text(result.size()))));
    return result;
  }

  Json conform_names(const Json& value, const Json& schema, const std::string& path) {
    expect(value.is_object(), path, "an object of names and values, like {\"name\": ...}", value);
    Json result = Json::object();
    for (const auto& item : value.items())
      result[item.key()] = conform(item.value(), schema["additionalProperties"], child_path(path, item.key()));
    return result;
  }

  Json conform_object(const Json& value, const Json& schema, const std::string& path) {
    expect(value.is_object(), path, "an object in braces", value);
    const Words known = keys_of(schema["properties"]);
    Json given = Json::object();
    for (const auto& item : value.items()) {
      const std::optional<std::string> key = match(item.key(), known);
      if (!key)
        throw InputError(
            text("unknown key ", child_path(path, item.key().substr(0, 80)), ". ", suggestion(item.key(), known)));
      require(!given.contains(*key), "the key ", child_path(path, *key),
              " appears twice, spelt in two ways. Keep one.");
      given[*key] = item.value();
    }
    Json result = Json::object();
    for (const std::string& key : known) {
      const Json& property = schema["properties"][key];
      const Json item = given[key].is_null() ? property.value("default", Json()) : given[key];
      const bool is_required = std::count(schema["required"].begin(), schema["required"].end(), key) > 0;
      require(!item.is_null() || !is_required, "the key ", child_path(path, key),
              " is missing. Add it: ", property["description"].get<std::string>(), ".");
      if (!item.is_null()) result[key] = conform(item, property, child_path(path, key));
    }
    return result;
  }

  // The choices that are objects come last, and their first key tells them apart.
  Json conform_choice(const Json& value, const Json& choices, const std::string& path) {
    if (choices.back()["type"] == "array") return conform(value, value.is_array() ? choices.back() : choices[0], path);
    std::vector<const Json*> objects;
    for (const Json& choice : choices) {
      if (choice["type"] == "object") objects.push_back(&choice);
    }
    if (objects.empty() || (!value.is_object() && choices[0]["type"] == "number")) {
      if (value.is_number() || !value.is_string() || parse_number(value)) return conform(value, choices[0], path);
      expect(!choices[1].contains("enum") || match(value, choices[1]["enum"]), path,
             (choices[0]["type"] == "array" ? "a list or " : "a number or ") +
                 to_text(choices[1].value("enum", Json{""})[0]),
             value);
      return conform(value, choices[1], path);
    }
    if (!value.is_object() && choices[0]["type"] == "string") {
      const Json word = conform(value, choices[0], path);
      conform_kind({{objects[0]->at("properties").begin().key(), word}}, objects, path);  // it may need more keys
      return word;
    }
    return conform_kind(value, objects, path);
  }

  Json conform_kind(const Json& value, const std::vector<const Json*>& kinds, const std::string& path) {
    if (kinds.size() == 1 || !value.is_object()) return conform(value, *kinds[0], path);
    const std::string tag = kinds[0]->at("properties").begin().key();
    Words names;
    for (const Json* kind : kinds) names.push_back(kind->at("properties")[tag]["enum"][0]);
    const std::optional<std::string> key = match(tag, keys_of(value));
    if (!key) throw InputError(text("the key ", child_path(path, tag), " is missing. Add one of ", joined(names), "."));
    const std::string name = conform_text(value[*key], {{"enum", names}}, child_path(path, tag));
    return conform(value, *kinds[std::find(names.begin(), names.end(), name) - names.begin()], path);
  }

  const Json& definitions_;
  std::size_t dimension_ = 0;  // the length of the first list with an entry per axis
};

}  // namespace meniscus::detail
