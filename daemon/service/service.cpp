#include "daemon/service/service.hpp"

#include "daemon/control/protocol.hpp"
#include "daemon/net/listen/bind.hpp"
#include "daemon/service/own_lookup.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/dnssec/crypto.hpp"

namespace graftd::daemon {
namespace {

constexpr Duration save_interval = std::chrono::minutes{10};

std::vector<dns::Endpoint> inlets_of(const Ports& ports) {
    std::vector<dns::Endpoint> inlets = ports.endpoints;
    inlets.insert(inlets.end(), ports.dot.begin(), ports.dot.end());
    inlets.insert(inlets.end(), ports.doh.begin(), ports.doh.end());
    return inlets;
}

}  // namespace

Service::Service(const config::Settings& settings, StartupResources& resources)
    : endpoints_{resources.ports.endpoints},
      inlets_{inlets_of(resources.ports)},
      state_folder_{resources.state_folder},
      persist_cache_{settings.persist_cache},
      reader_count_{resources.ports.readers.size()},
      bound_udp_{resources.ports.bound_udp},
      host_{settings, inlets_},
      configured_{settings.engine},
      writer_{[this] { return shared_.maintain(); }},
      shared_{host_.completed(configured_), clock_, state_folder_, hooks()},
      next_save_{saver_.loop(),
                 [this] {
                     save_cache();
                     next_save_.start(save_interval);
                 }},
      downloads_{catalog_, clock_, state_folder_,
                 [this](const dns::Name& host) {
                     return look_up_host(readers_.front(), host, [this] { return downloads_.is_stopping(); });
                 }},
      redis_{RedisTarget::load(settings.redis)} {
    try {
        start(settings, resources);
    } catch (...) {
        stop();
        throw;
    }
}

Service::~Service() {
    stop();
    if (persist_cache_) save_cache();
}

dns::Hooks Service::hooks() {
    return {.wake_writer = [this] { writer_.wake(); },
            .inform = [](const std::string& line) { log::info("{}", line); },
            .warn = [](const std::string& line) { log::warning("{}", line); },
            .in_background = [this](std::function<void()> job) { saver_.loop().post(std::move(job)); }};
}

void Service::start(const config::Settings& settings, StartupResources& resources) {
    if (!dns::allows_sha1_signatures()) {
        log::info("OpenSSL refuses SHA-1 signatures here, so zones that have no others count as unsigned");
    }
    const Transports transports = Transports::load(settings);
    for (const std::string& warning : transports.warnings) log::warning("{}", warning);
    for (const std::string& warning : host_.warnings()) log::warning("{}", warning);
    for (const std::string& warning : limit_sockets(settings)) log::warning("{}", warning);
    if (persist_cache_) next_save_.start(save_interval);
    writer_.start(shared_.writer);
    saver_.start();

    local_.start(settings);
    overrules_.start();
    catalog_.start(settings);
    if (persist_cache_) load_cache();
    release_free_memory();
    secondaries_.start();
    subscribe(settings);

    for (ReaderSockets& sockets : resources.ports.readers) {
        Reader& reader =
            readers_.emplace_back(readers_.size() + 1, shared_, secondaries_, std::move(sockets),
                                  connections_, socket_budget_, redis_, route_watch_, transports);
        if (settings.log_queries) reader.counters().tap.open();  // queries may be waiting in the sockets
        if (settings.dnstap.is_used()) reader.wire_tap().open_for(settings.dnstap.types);
        components_.counters.push_back(&reader.counters());
        if (reader.redis() != nullptr) components_.redis_clients.push_back(reader.redis());
        reader.start();
    }
    downloads_.start();
    for (const dns::Endpoint& endpoint : endpoints_) log::info("listening on {}", to_text(endpoint));
    if (const Warnings failures = follow_host(); !failures.empty())
        throw std::runtime_error{failures.front()};
    for (const dns::Endpoint& endpoint : resources.ports.dot)
        log::info("listening on tls://{}", to_text(endpoint));
    for (const dns::Endpoint& endpoint : resources.ports.doh) {
        log::info("listening on https://{}/dns-query", to_text(endpoint));
    }
}

std::vector<dns::Endpoint> Service::endpoints() const {
    std::vector<dns::Endpoint> all = interfaces_.endpoints();
    all.insert(all.begin(), endpoints_.begin(), endpoints_.end());
    return all;
}

void Service::configure_engine(dns::Settings configured) {
    configured_ = std::move(configured);
    dns::Settings engine = host_.completed(configured_);
    writer_.call([&] { shared_.configure(std::move(engine)); });
    writer_.wake();  // the cache may have to shrink
    route_watch_.wake();
}

// The engine comes first, so that it knows an endpoint for its own before a query can come back by it.
Warnings Service::follow_host() {
    const dns::Settings wanted = host_.completed(configured_);
    const std::shared_ptr<const dns::Settings> in_force = components_.settings();
    const bool has_same_views = std::ranges::equal(wanted.views, in_force->views, {},
                                                   &dns::ViewSettings::routes, &dns::ViewSettings::routes);
    if (wanted.allow != in_force->allow || wanted.resolver != in_force->resolver || !has_same_views)
        configure_engine(configured_);
    return interfaces_.follow(host_.interface_endpoints(endpoints_), udp_buffer_);
}

void Service::subscribe(const config::Settings& settings) {
    writer_.call([&] { shared_.keyring.set_tsig_keys(settings.keys); });
    secondaries_.configure(catalog_.subscriptions(settings));
    downloads_.configure(settings.blocklists);
}

std::vector<std::string> Service::limit_sockets(const config::Settings& settings) {
    std::vector<std::string> shortfalls;
    const std::size_t descriptors = raise_descriptor_limit();
    socket_budget_ = SocketBudget::wanted_by(settings);
    const std::size_t endpoints = inlets_.size() + host_.interface_endpoints(endpoints_).size();
    if (socket_budget_.shrink_to(descriptors, reader_count_, endpoints)) {
        shortfalls.push_back(fmt::format(
            "with {} open files allowed (ulimit -Hn), there is room for only {} TCP clients and {} "
            "upstream queries a thread",
            descriptors, socket_budget_.clients.connections, socket_budget_.upstream.udp_sockets));
    }
    for (Reader& reader : readers_) reader.configure(socket_budget_);

    const std::size_t wanted = udp_buffer_ = settings.sockets.udp_buffer;
    std::size_t granted = wanted;
    for (const int socket : bound_udp_) granted = std::min(granted, size_udp_buffers(socket, wanted));
    if (granted < wanted) {
        shortfalls.push_back(fmt::format(
            "the kernel grants {} of the {} bytes of limits.udp-buffer, so a burst of queries may "
            "be lost; raise net.core.rmem_max",
            granted, wanted));
    }

    const std::vector<std::string> known = std::exchange(socket_shortfalls_, shortfalls);
    std::erase_if(shortfalls, [&](const std::string& each) { return std::ranges::count(known, each) > 0; });
    return shortfalls;
}

// Each thread goes before those that it hands work to. The saver hands out none: a save never calls the
// writer.
void Service::stop() {
    downloads_.stop();
    readers_.clear();
    secondaries_.stop();
    local_.stop();
    writer_.stop();
    // The writer's part falls to this thread: what was learnt last is still in the queue.
    shared_.writer.take();
    shared_.maintain();
    saver_.stop();
}

void Service::load_cache() {
    const auto loaded = writer_.call([this] { return shared_.load_cache(); });
    if (loaded) return log::info("loaded {} cache entries", *loaded);
    if (loaded.error().kind == dns::StoreError::Kind::missing) return;
    log::warning("{}; starting with an empty cache", loaded.error().text);
}

dns::Trace Service::explain(const dns::Question& question, const dns::Client& client) {
    constexpr std::chrono::milliseconds patience{100};
    std::future<dns::Trace> story = readers_.front().explain(question, client);
    while (story.wait_for(patience) != std::future_status::ready) {
        if (downloads_.is_stopping())
            throw control::Refusal{control::Refusal::Code::busy, "graftd is stopping"};
    }
    return story.get();
}

void Service::flush_cache(dns::NameView name, bool tree, dns::Partition partition) {
    writer_.call([&] { shared_.flush(name, tree, partition); });
    // On the thread that saves, so that a save which began before the flush has ended.
    const auto discarded = saver_.call([this] { return shared_.make_flushes_last(); });
    if (!discarded) log::warning("{}", discarded.error().text);
}

void Service::save_cache() noexcept {
    try {
        const auto saved = shared_.save_cache();
        if (!saved) return log::warning("the cache was not saved: {}", saved.error().text);
        log::print(log::Level::debug, "saved {} cache entries", *saved);
    } catch (const std::bad_alloc&) {
        log::warning("the cache was not saved: out of memory");
    }
}

}  // namespace graftd::daemon
