// Reads the numerical settings of a case.
#pragma once

#include <meniscus/io/json_text.hpp>
#include <meniscus/passes/scheme.hpp>

namespace meniscus::detail {

template <class T>
void read_setting(const Json& given, T& value) {
  given.get_to(value);
}

inline void read_setting(const Json& given, PoissonMethod& method) {
  const auto* const name = std::find(method_names.begin(), method_names.end(), given.get<std::string>());
  method = static_cast<PoissonMethod>(name - method_names.begin());
}

inline Scheme read_scheme(const Json& given) {
  const Json settings = given.is_string() ? Json{{"base", given}} : given;
  Scheme scheme = settings["base"] == "published" ? Scheme::published() : Scheme{};
  visit_settings([&](const Setting& setting, auto member) {
    if (settings.contains(setting.name)) read_setting(settings[setting.name], scheme.*member);
  });
  return scheme;
}

}  // namespace meniscus::detail
