// Raw voxels with a header of text: NumPy's arrays, NRRD and MetaImage.
#pragma once

#include <map>
#include <meniscus/io/cases/spelling.hpp>
#include <meniscus/io/images/raw.hpp>

namespace meniscus::detail {

inline std::vector<double> numbers_in(std::string words) {
  std::replace_if(words.begin(), words.end(), [](char c) { return c == '(' || c == ')' || c == ','; }, ' ');
  std::istringstream stream(words);
  std::vector<double> numbers;
  for (std::string word; stream >> word;) numbers.push_back(parse_number(word).value_or(NAN));
  return numbers;
}

inline Vector<3> size_from(const std::vector<double>& counts) {
  const bool are_whole =
      std::all_of(counts.begin(), counts.end(), [](double count) { return count == std::floor(count); });
  require(are_whole && (counts.size() == 2 || counts.size() == 3), "it has ", counts.size(),
          " axes, or their sizes cannot be read. A scan has two or three, and one value in each voxel.");
  return {counts[0], counts[1], counts.size() == 3 ? counts[2] : 1};
}

// The array is indexed [z, y, x].
inline void read_npy(std::string_view bytes, Image& image) {
  constexpr std::size_t length_place = 8;
  require(bytes.size() > length_place + 4, "it is a damaged NumPy file");
  const SampleType length{'u', bytes[6] == 1 ? 2 : 4};
  const std::size_t start = length_place + length.bytes;
  const std::string header(bytes.substr(
      start, static_cast<std::size_t>(length.read(reinterpret_cast<const std::uint8_t*>(&bytes[length_place])))));
  const auto entry = [&](const std::string& key, char opens, char closes) {
    const std::size_t place = header.find('\'' + key + '\'');
    const std::size_t from = place == std::string::npos ? place : header.find(opens, place + key.size() + 2);
    require(from != std::string::npos, "it is a damaged NumPy file: its header has no ", key);
    return header.substr(from + 1, header.find(closes, from + 1) - from - 1);
  };
  const std::string type = entry("descr", '\'', '\'');
  require(type.size() == 3, "its values are of the type '", type.substr(0, 40), "'. Save them as numbers.");
  std::vector<double> shape = numbers_in(entry("shape", '(', ')'));
  std::reverse(shape.begin(), shape.end());
  RawLayout layout{size_from(shape),
                   SampleType::of(type[1] == 'b' ? 'u' : type[1], 8 * (type[2] - '0'), type[0] == '>')};
  layout.is_x_slowest = entry("fortran_order", ':', ',').find("True") != std::string::npos;
  read_raw(bytes.substr(start + header.size()), layout, image);
}

// Lines of a key and its value, up to an empty line or to the key `last`.
class TextHeader {
 public:
  TextHeader(std::string_view bytes, char separator, const std::string& last) : rest(bytes) {
    while (!rest.empty() && entries_.count(last) == 0) {
      std::string line(rest.substr(0, rest.find('\n')));
      rest.remove_prefix(std::min(line.size() + 1, rest.size()));
      line.erase(line.find_last_not_of(" \t\r") + 1);
      if (line.empty() && last.empty()) break;
      const std::size_t middle = line.find(separator);
      if (middle == std::string::npos || middle == 0 || line[0] == '#') continue;
      if (line.compare(middle, 2, ":=") == 0) continue;  // NRRD's pair of a user's own
      entries_[folded(line.substr(0, middle))] =
          line.substr(std::min(line.find_first_not_of(" \t", middle + 1), line.size()));
    }
  }

  std::string operator[](const std::string& key) const { return entries_.count(key) > 0 ? entries_.at(key) : ""; }

  double number(const std::string& key) const { return parse_number((*this)[key]).value_or(0); }

  // The voxels are in that file, or else follow the header, after some lines and bytes. A skip of −1 puts them at the
  // end.
  void read_data(const fs::path& folder, const std::string& file, double skipped_lines, double skipped_bytes,
                 RawLayout layout, Image& image) const {
    require(file.rfind("LIST", 0) != 0 && file.find('%') == std::string::npos,
            "its voxels are in a list of files. Save them in one.");
    std::optional<MappedFile> other;
    std::string_view data = file.empty() ? rest : other.emplace(folder / file).bytes();
    for (Index line = 0; static_cast<double>(line) < skipped_lines && !data.empty(); ++line)
      data.remove_prefix(std::min(data.find('\n'), data.size() - 1) + 1);
    const auto size = static_cast<double>(data.size());
    data.remove_prefix(
        static_cast<std::size_t>(clamp(skipped_bytes < 0 ? size - layout.bytes() : skipped_bytes, 0.0, size)));
    layout.may_have_tail = true;
    read_raw(data, layout, image);
  }

  std::string_view rest;

 private:
  std::map<std::string, std::string> entries_;
};

// Both formats name their types as C does, or by their bits.
inline SampleType type_from_c(std::string name, bool is_big_endian) {
  static const std::map<std::string, std::string> names{
      {"char", "int8"},      {"short", "int16"},       {"shortint", "int16"}, {"int", "int32"},     {"long", "int32"},
      {"longlong", "int64"}, {"longlongint", "int64"}, {"float", "float32"},  {"double", "float64"}};
  const auto drop = [&](const std::string& start) {
    return name.rfind(start, 0) == 0 && !name.erase(0, start.size()).empty();
  };
  drop("met");
  drop("signed");
  const bool is_unsigned = drop("unsigned") || drop("u");
  if (names.count(name) > 0) name = names.at(name);
  if (!name.empty() && name.back() == 't') name.pop_back();
  return SampleType::named((is_unsigned ? "u" : "") + name, is_big_endian);
}

inline void read_nrrd(std::string_view bytes, const fs::path& folder, Image& image) {
  const TextHeader header(bytes, ':', "");
  const std::string encoding = folded(header["encoding"]);
  require(encoding == "raw" || encoding == "gzip" || encoding == "gz", "its encoding is '", encoding.substr(0, 40),
          "'. Save it as raw or gzip.");
  RawLayout layout{size_from(numbers_in(header["sizes"])),
                   type_from_c(folded(header["type"]), folded(header["endian"]) == "big"), encoding != "raw"};
  const std::vector<double> directions = numbers_in(header["spacedirections"]);
  std::vector<double> edges = directions.empty() ? numbers_in(header["spacings"]) : std::vector<double>();
  const std::size_t entries = directions.size() == 4 ? 2 : 3;
  for (std::size_t n = 0; n + entries <= directions.size(); n += entries)
    edges.push_back(std::hypot(directions[n], directions[n + 1], entries == 3 ? directions[n + 2] : 0));
  std::istringstream units(header[header["spaceunits"].empty() ? "units" : "spaceunits"]);
  std::string unit;
  for (const double edge : edges) {
    units >> std::quoted(unit);
    image.voxel.add(edge, unit);
  }
  const double skip = header.number("byteskip");
  layout.skipped = layout.is_compressed ? clamp(skip, 0.0, memory_limit() / 4) : 0;
  header.read_data(folder, header["datafile"], header.number("lineskip"), layout.is_compressed ? 0 : skip, layout,
                   image);
}

inline void read_meta_image(std::string_view bytes, const fs::path& folder, Image& image) {
  const TextHeader header(bytes, '=', "elementdatafile");
  const auto holds = [&](const char* key) { return header[key].find_first_of("Tt1") == 0; };
  require(header.number("elementnumberofchannels") <= 1, "it has several channels. Save one of them by itself.");
  const std::string file = header["elementdatafile"];
  require(!file.empty(), "it is a damaged MetaImage file: it names no ElementDataFile");
  const RawLayout layout{
      size_from(numbers_in(header["dimsize"])),
      type_from_c(folded(header["elementtype"]), holds("elementbyteordermsb") || holds("binarydatabyteordermsb")),
      holds("compresseddata")};
  for (const double edge : numbers_in(header[header["elementspacing"].empty() ? "elementsize" : "elementspacing"]))
    image.voxel.add(edge, "");
  header.read_data(folder, folded(file) == "local" ? "" : file, 0, header.number("headersize"), layout, image);
}

}  // namespace meniscus::detail
