// A second translation unit that includes the library, which shows that the headers link.
#define CATCH_CONFIG_RUNNER
#include "test.hpp"

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  const Runtime second(argc, argv);  // must leave what is running alone
  return Catch::Session().run(argc, argv);
}
