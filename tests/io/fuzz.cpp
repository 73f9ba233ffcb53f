// Feeds damaged copies of case files, meshes and images to their readers, which may refuse them but must not crash or
// hang. Usage: fuzz SECONDS SEED FILE...
#include <iostream>
#include <meniscus/core/stopwatch.hpp>
#include <meniscus/io/cases/case_file.hpp>
#include <meniscus/io/cases/formula.hpp>
#include <meniscus/io/images/image_file.hpp>
#include <meniscus/io/meshes/stl.hpp>
#include <random>

using namespace meniscus;
using namespace meniscus::detail;

namespace {

std::string damaged(std::string bytes, std::mt19937& random) {
  static const Words insertions{"[",        "{",
                                "}",        "]",
                                ",",        "\"",
                                "\\",       "/*",
                                "//",       "null",
                                "-1",       "1e999",
                                "1e-320",   "4294967297",
                                "\"\"",     "[[]]",
                                "{}",       "true",
                                "(",        "^",
                                "?",        "\xFF\xFF\xFF\xFF",
                                "\xFF\xFE", std::string(4, '\0')};
  for (unsigned edits = 1 + random() % 3; edits > 0 && !bytes.empty(); --edits) {
    const std::size_t place = random() % bytes.size();
    const std::string& insertion = insertions[random() % insertions.size()];
    const std::size_t value = std::min(bytes.find(':', place), bytes.size() - 1) + 1;
    switch (random() % 6) {
      case 0:
        bytes[place] = static_cast<char>(random());
        break;
      case 1:
        bytes.erase(place, random() % 16);
        break;
      case 2:
        bytes.insert(place, insertion);
        break;
      case 3:
        bytes.replace(place, insertion.size(), insertion);
        break;
      case 4:
        bytes.replace(value, bytes.find_first_of(",}", value) - value, insertion);
        break;
      default:
        bytes.insert(place, bytes.substr(random() % bytes.size(), random() % 64));
    }
  }
  return bytes;
}

void read_case_and_formulas(const std::string& bytes) {
  const Json description = parse_case(bytes);
  const Json leaves = description.flatten();
  for (const auto& item : leaves.items()) {
    if (item.key().find("/inside") == std::string::npos && item.key().find("/initial/velocity") != 0) continue;
    Formula(item.value(), FormulaNames(description), item.key()).level<3>().around({1, 2, 3}, 0.5);
  }
}

}  // namespace

int main(int argc, char** argv) {
  const Words arguments(argv + 1, argv + argc);
  const fs::path scratch = fs::temp_directory_path() / text("meniscus-fuzz-", getpid());
  std::mt19937 random(std::stoul(arguments.at(1)));
  int accepted = 0, refused = 0;
  for (const Stopwatch watch; watch.seconds() < std::stod(arguments[0]);) {
    const fs::path original = arguments.at(2 + random() % (arguments.size() - 2));
    const std::string bytes = damaged(read_file(original), random);
    replace_file(scratch, bytes);  // it stays behind after a crash
    constexpr unsigned seconds_to_hang = 20;
    alarm(seconds_to_hang);
    try {
      if (original.extension() == ".json") {
        read_case_and_formulas(bytes);
      } else if (original.extension() == ".stl") {
        read_mesh<3>(scratch).inside({0.1, 0.2, 0.3});
      } else {
        read_voxels(ImageFile<3>{scratch, 1, 255});
      }
      ++accepted;
    } catch (const InputError&) {
      ++refused;
    }
  }
  discard(scratch);
  std::cout << accepted << " accepted, " << refused << " refused\n";
  return accepted > 0 && refused > 0 ? 0 : 1;
}
