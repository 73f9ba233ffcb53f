// What the command prints. Only the first rank speaks.
#pragma once

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <iomanip>
#include <iostream>
#include <sstream>

namespace runner {

template <class... Parts>
std::string text(const Parts&... parts) {
  return (std::ostringstream() << ... << parts).str();
}

inline std::string rounded(double value, int digits = 3) { return text(std::setprecision(digits), value); }

inline std::string duration(double seconds) {
  if (seconds < 100) return rounded(seconds, 2) + " s";
  if (seconds < 5940) return rounded(seconds / 60, 2) + " min";
  return seconds < 172800 ? rounded(seconds / 3600, 2) + " h" : rounded(seconds / 86400) + " days";
}

// Users' text must not steer the terminal.
inline std::string printable(std::string message) {
  std::replace_if(
      message.begin(), message.end(), [](unsigned char letter) { return letter < ' ' || letter == 127; }, ' ');
  return message;
}

// Zero if the output may be a log. mpirun gives its ranks a terminal of no size, wherever its own output goes.
inline long terminal_width() {
  winsize window{};
  if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) != 0) return 0;
  const char* const columns = std::getenv("COLUMNS");
  return window.ws_col > 0 || columns == nullptr ? window.ws_col : std::strtol(columns, nullptr, 10);
}

class Console {
 public:
  Console(bool is_root, bool is_quiet) : is_root_(is_root), is_quiet_(is_quiet || !is_root) {}

  template <class... Parts>
  void say(const Parts&... parts) {
    if (is_quiet_) return;
    clear_bar();
    std::cout << printable(text(parts...)) << '\n' << std::flush;
  }

  void complain(const char* kind, const std::string& message) {
    clear_bar();
    if (is_root_) std::cerr << kind << ": " << printable(message) << '\n';
  }

  void start_progress(double time, double share) {
    start_share_ = share;
    start_time_ = time;
    start_ = Clock::now();
  }

  void show_progress(double time, double share, double capillary_multiple) {
    const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
    const int tenth = static_cast<int>(10 * share);
    const bool is_due = is_terminal_ ? seconds > shown_at_ + 0.1 : seconds > shown_at_ + 30 || tenth > shown_tenth_;
    if (is_quiet_ || !is_due) return;
    shown_at_ = seconds;
    shown_tenth_ = tenth;
    const double speed = (time - start_time_) / seconds;
    std::string line = text(static_cast<int>(100 * share), "%");
    if (capillary_multiple > 0)
      line += text("  t = ", rounded(time), "  k = ", rounded(capillary_multiple), "  ", rounded(speed, 2), " per s");
    if (share > start_share_) line += text("  ", duration(seconds * (1 - share) / (share - start_share_)), " left");
    if (!is_terminal_) return say(line);
    constexpr int width = 16;
    const auto done = static_cast<int>(width * share);
    const std::string bar = "[" + std::string(done, '#') + std::string(width - done, '.') + "] " + line;
    std::cout << '\r' << bar.substr(0, static_cast<std::size_t>(terminal_width() - 1)) << "\033[K" << std::flush;
    has_bar_ = true;
  }

 private:
  using Clock = std::chrono::steady_clock;

  void clear_bar() {
    if (has_bar_) std::cout << "\r\033[K" << std::flush;
    has_bar_ = false;
  }

  bool is_root_, is_quiet_, has_bar_ = false;
  bool is_terminal_ = terminal_width() > 0;
  Clock::time_point start_;
  double start_time_ = 0, start_share_ = 0, shown_at_ = 0;
  int shown_tenth_ = 0;
};

}  // namespace runner
