#include "daemon/service/reloader.hpp"

#include "config/reader.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "daemon/system/supervisor.hpp"

namespace graftd::daemon {
namespace {

std::vector<std::string_view> needing_restart(const config::Settings& old, const config::Settings& next) {
    std::vector<std::string_view> keys;
    const auto compare = [&](std::string_view key, auto member) {
        if (old.server.*member != next.server.*member) keys.push_back(key);
    };
    using Server = config::ServerSettings;
    compare("server.listen", &Server::listen);
    compare("server.threads", &Server::threads);
    compare("server.state-dir", &Server::state_dir);
    compare("server.control-socket", &Server::control_socket);
    compare("tls.dot-listen", &Server::dot_listen);
    compare("tls.doh-listen", &Server::doh_listen);
    compare("metrics.listen", &Server::metrics_listen);
    if (old.persist_cache != next.persist_cache) keys.emplace_back("cache.persist");
    if (old.redis.is_used() != next.redis.is_used()) keys.emplace_back("cache.redis");
    return keys;
}

}  // namespace

Reloader::Reloader(const Reloadable& parts, std::optional<std::filesystem::path> file,
                   config::Settings started_with)
    : parts_{parts}, file_{std::move(file)}, started_with_{std::move(started_with)} {
    follower_.configure(started_with_);
    thread_.start();
}

std::expected<Reloaded, std::string> Reloader::reload() {
    return thread_.call([this] { return carry_out(); });
}

void Reloader::reload_soon() {
    if (is_queued_.exchange(true)) return;
    try {
        thread_.loop().post([this] {
            is_queued_ = false;
            std::ignore = carry_out();
        });
    } catch (const std::bad_alloc&) {
        is_queued_ = false;
        throw;
    }
}

std::expected<Reloaded, std::string> Reloader::carry_out() {
    supervisor::notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", awake_now().time_since_epoch().count()));
    auto outcome = apply_file();
    release_free_memory();
    was_refused_ = !outcome;
    if (!outcome) {
        log::error("{}", outcome.error());
        supervisor::notify("READY=1\nSTATUS=" + outcome.error());
        return outcome;
    }

    std::string status;
    for (const std::string_view key : outcome->need_restart) {
        log::warning("{} has changed, which takes a restart", key);
        status += fmt::format("{}{}", status.empty() ? "a restart is needed for " : ", ", key);
    }
    log::info("reloaded {}", outcome->file);
    supervisor::notify("READY=1\nSTATUS=" + status);
    return outcome;
}

std::expected<Reloaded, std::string> Reloader::apply_file() {
    if (!file_) return std::unexpected("there is nothing to reload: graftd was started without --config");

    std::string_view consequence = "the old configuration stays";
    const auto refuse = [&](std::string_view cause) {
        return std::unexpected(fmt::format("{}; {}", dns::printable(cause), consequence));
    };
    try {
        const auto settings = config::read_settings(*file_);
        if (!settings) return refuse(settings.error());
        std::vector<Commit> commits = prepare_reload(parts_, *settings);
        Reloaded reloaded{.file = dns::printable(file_->string()),
                          .need_restart = needing_restart(started_with_, *settings)};

        consequence = "only part of the new configuration is in force: reload again";
        for (Commit& commit : commits) commit(reloaded.warnings);
        follower_.configure(*settings);
        return reloaded;
    } catch (const std::bad_alloc&) {
        return refuse("graftd ran out of memory");
    } catch (const std::exception& failure) {
        return refuse(failure.what());
    }
}

}  // namespace graftd::daemon
