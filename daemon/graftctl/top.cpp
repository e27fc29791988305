#include "daemon/graftctl/top.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

#include "daemon/graftctl/keyboard.hpp"
#include "daemon/monitoring/sample.hpp"

namespace graftd::daemon::graftctl {
namespace {

constexpr std::string_view cursor_home = "\033[H";
constexpr std::string_view clear_rest_of_line = "\033[K";
constexpr std::string_view clear_rest_of_screen = "\033[J";

using Ranking = std::vector<Tally<std::string>::Entry>;

struct Screen {
    std::size_t rows = 26;
    std::size_t columns = 100;
};

Screen terminal_screen() noexcept {
    constexpr std::size_t least_rows = 8;
    constexpr std::size_t least_columns = 40;
    winsize size{};
    if (::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row == 0) return {};
    return {std::max<std::size_t>(size.ws_row, least_rows),
            std::max<std::size_t>(size.ws_col, least_columns)};
}

std::string percentage(double part, double whole) {
    return whole == 0 ? "-" : fmt::format("{:.1f}%", 100 * std::min(part / whole, 1.0));
}

// The end of a name tells more than its start.
std::string fitted(const std::string& text, std::size_t width) {
    constexpr std::string_view mark = "...";
    if (text.size() <= width) return text;
    return std::string{mark} + text.substr(text.size() - width + mark.size());
}

// Rates are those of the last sample. The rankings run over all, so that they hold still on a quiet network.
class Dashboard {
public:
    void add(json::object sample) {
        count(sample.at("names").as_array(), "name", names_);
        count(sample.at("clients").as_array(), "address", clients_);
        if (sample.contains("blocked")) {  // a daemon of release 1.0 has neither
            count(sample.at("blocked").as_array(), "name", blocked_);
            count(sample.at("views").as_array(), "name", views_);
        }
        last_ = std::move(sample);
        elapsed_ += seconds();
    }

    [[nodiscard]] std::vector<std::string> lines(const Screen& screen) const {
        std::vector<std::string> lines{rates(), outcomes(), waits(), shortfall()};
        const bool has_second = !blocked_.busiest(1).empty() || !views_.busiest(1).empty();
        const std::size_t rows = screen.rows - lines.size() - 1;
        const std::size_t second_rows = has_second ? rows / 2 : 0;
        add_table(lines, {rows - second_rows, screen.columns},
                  {fmt::format("NAME ({:.0f} s)", elapsed_), names_}, {"CLIENT", clients_});
        if (has_second)
            add_table(lines, {second_rows, screen.columns}, {"BLOCKED", blocked_}, {"VIEW", views_});
        return lines;
    }

private:
    struct Column {
        std::string heading;
        const Tally<std::string>& tally;
    };

    static void add_table(std::vector<std::string>& lines, const Screen& screen, const Column& left,
                          const Column& right) {
        const Ranking names = left.tally.busiest(screen.rows - 1);
        const Ranking clients = right.tally.busiest(screen.rows - 1);
        constexpr std::size_t count_columns = 22;
        constexpr std::size_t widest_address = 39;
        const std::size_t client_width = std::min(widest_address, (screen.columns - count_columns) * 2 / 5);
        const std::size_t name_width = screen.columns - count_columns - client_width;
        const auto cell = [](const Ranking& ranking, std::size_t rank, std::size_t width) {
            if (rank >= ranking.size()) return fmt::format("{:8}  {:{}}", "", "", width);
            return fmt::format("{:8}  {:{}}", ranking[rank].second, fitted(ranking[rank].first, width),
                               width);
        };
        lines.push_back(fmt::format(" QUERIES  {:{}}  QUERIES  {}", left.heading, name_width, right.heading));
        for (std::size_t rank = 0; rank < std::max(names.size(), clients.size()); ++rank) {
            std::string row = cell(names, rank, name_width) + ' ' + cell(clients, rank, client_width);
            lines.push_back(row.erase(row.find_last_not_of(' ') + 1));
        }
    }

    static void count(const json::array& ranking, std::string_view key, Tally<std::string>& tally) {
        tally.make_room_for(ranking.size());
        for (const json::value& entry : ranking)
            tally.add(plain(entry.at(key)), entry.at("queries").to_number<std::uint64_t>());
    }

    [[nodiscard]] double number(std::string_view key) const { return last_.at(key).to_number<double>(); }
    [[nodiscard]] double seconds() const { return number("microseconds") / std::micro::den; }

    [[nodiscard]] std::string rates() const {
        const double hits = number("cache.hits");
        return fmt::format("{:.0f} queries/s   cache hits {}", number("queries") / seconds(),
                           percentage(hits, hits + number("cache.misses")));
    }

    [[nodiscard]] std::string outcomes() const {
        const auto share = [this](std::string_view key) {
            return percentage(number(key), number("queries"));
        };
        return fmt::format("local {}   blocked {}   NXDOMAIN {}   SERVFAIL {}", share("answers.local"),
                           share("answers.blocked"), share("answers.nxdomain"), share("answers.servfail"));
    }

    [[nodiscard]] std::string waits() const {
        const json::object& waited = last_.at("waited").as_object();
        if (waited.empty()) return "no client waited for a resolution";
        std::string line = "misses took (ms)";
        for (const auto& [name, microseconds] : waited)
            line +=
                fmt::format("   {} {:.1f}", plain(name), microseconds.to_number<double>() / std::milli::den);
        return line;
    }

    [[nodiscard]] std::string shortfall() const {
        if (number("unseen") == 0) return "";
        return fmt::format("the rankings missed {} of the queries",
                           percentage(number("unseen"), number("queries")));
    }

    json::object last_;
    double elapsed_ = 0;
    Tally<std::string> names_;
    Tally<std::string> clients_;
    Tally<std::string> blocked_;
    Tally<std::string> views_;
};

void show_once(const json::object& sample) {
    if (sample.empty()) return;  // it was shown live
    Dashboard dashboard;
    dashboard.add(sample);
    for (const std::string& line : dashboard.lines({})) fmt::print("{}\n", line);
}

void show_live(Invocation& invocation) {
    const Keyboard keyboard;
    for (Dashboard dashboard; !keyboard.wants_to_quit();) {
        dashboard.add(ask_daemon(invocation));
        const Screen screen = terminal_screen();
        std::string frame{cursor_home};
        for (const std::string& line : dashboard.lines(screen))
            frame += fmt::format("{}{}\n", line.substr(0, screen.columns - 1), clear_rest_of_line);
        fmt::print("{}{}", frame, clear_rest_of_screen);
        std::fflush(stdout);
    }
}

json::object run_top(Invocation& invocation) {
    const bool once = invocation.request.arguments.erase("once") > 0;
    if (!once && invocation.is_for_people && ::isatty(STDOUT_FILENO) == 1) {
        show_live(invocation);
        return {};
    }
    return ask_daemon(invocation);
}

}  // namespace

Verb top_verb() {
    return {"top",
            "Watch the rate, hit ratio, latency, and busiest names and clients, until q is pressed",
            {{"once", Parameter::Kind::flag, "Print one second's worth, as when the output is no terminal"}},
            show_once,
            run_top};
}

}  // namespace graftd::daemon::graftctl
