#include "daemon/system/http_date.hpp"

#include <fmt/core.h>

#include <ctime>

namespace graftd::daemon {

// Not by strftime(), whose names follow the locale.
std::string to_http_date(std::chrono::sys_seconds time) {
    constexpr std::string_view weekdays = "SunMonTueWedThuFriSat";
    constexpr std::string_view months = "JanFebMarAprMayJunJulAugSepOctNovDec";
    constexpr std::size_t name_size = 3;

    const auto day = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date{day};
    const std::chrono::hh_mm_ss clock{time - day};
    return fmt::format("{}, {:02} {} {:04} {:02}:{:02}:{:02} GMT",
                       weekdays.substr(name_size * std::chrono::weekday{day}.c_encoding(), name_size),
                       unsigned{date.day()},
                       months.substr(name_size * (unsigned{date.month()} - 1), name_size), int{date.year()},
                       clock.hours().count(), clock.minutes().count(), clock.seconds().count());
}

std::string_view http_date_now() {
    thread_local std::time_t formatted_at = -1;
    thread_local std::string text;
    if (const std::time_t now = std::time(nullptr); now != formatted_at) {
        text = to_http_date(std::chrono::sys_seconds{std::chrono::seconds{now}});
        formatted_at = now;
    }
    return text;
}

}  // namespace graftd::daemon
