#include "tests/dns/support/world.hpp"

#include <stdexcept>

#include "dns/wire/message_writer.hpp"

namespace graftd::dns::testing {

Buffer query_for(std::string_view name, RrType type, const How& how) {
    Header header{.id = 0x1234};
    header.set(Flag::rd, how.rd);
    header.set(Flag::cd, how.cd);
    header.set(Flag::ad, how.ad);
    const Name owner = name_of(name);
    Buffer wire(plain_udp_size);
    MessageWriter writer{wire, header};
    writer.add_question(owner, type);
    if (how.edns && writer.add_opt(Rcode::noerror, how.dnssec_ok) && !how.cookie.empty()) {
        std::ranges::copy(how.cookie, writer.add_option(EdnsOption::cookie, how.cookie.size()));
    }
    wire.resize(writer.size());
    return wire;
}

std::optional<Ede> Answer::ede() const {
    return extended_error.empty() ? std::nullopt : std::optional{Ede{load_u16(extended_error.data())}};
}

std::string Answer::why() const {
    return extended_error.empty() ? "" : std::string{as_text(extended_error).substr(2)};
}

World::World() {
    settings.allow = {Subnet::parse("127.0.0.0/8").value()};
    settings.resolver.root_hints = {address_of(root_ip)};
    settings.resolver.validate = false;
    server(root_ip).serve(
        ".", "$TTL 1d\n@ NS ns.root\nns.root A 192.0.2.1\ntest NS ns.test.\nns.test. A 192.0.2.2");
    delegate("$TTL 1h\nns A 192.0.2.2\nexample NS ns.example\nns.example A 192.0.2.3");
    server(leaf_ip).serve("example.test.", "ns A 192.0.2.3\nwww 60 A 192.0.2.80\nmail 60 A 192.0.2.25");
}

void World::delegate(std::string_view lines) {
    tld_text_ += std::string{lines} + '\n';
    server(tld_ip).serve("test.", tld_text_);
}

void World::route(Route::Kind kind, std::string_view zone, std::initializer_list<std::string_view> servers) {
    Route& added = settings.resolver.routes.emplace_back(Route{kind, name_of(zone)});
    for (const std::string_view address : servers) added.servers.push_back({{address_of(address), 53}});
}

void World::load_zone(std::string_view apex, std::string_view text) {
    shared().install_zone(build_zone(shared().zones, zone_records(apex, text)));
}

Shared& World::shared() {
    const auto note = [this](const std::string& line) { log.push_back(line); };
    if (!shared_)
        shared_ = std::make_unique<Shared>(settings, network.clock, state_folder,
                                           Hooks{.inform = note, .warn = note});
    return *shared_;
}

Engine& World::engine() {
    if (!engine_) engine_ = std::make_unique<Engine>(shared(), network, remote_cache);
    return *engine_;
}

void World::stop() {
    engine_.reset();
    shared_.reset();
}

std::shared_ptr<const Answer> World::send(Bytes query, const How& how) {
    auto answer = std::make_shared<Answer>();
    const auto take = [this, answer, sent = network.clock.now()](Bytes reply) {
        static_cast<Message&>(*answer) = Message::parse(reply).value();
        answer->arrived = true;
        answer->took = network.clock.now() - sent;
        answer->wire.assign(reply.begin(), reply.end());
    };
    Buffer buffer(how.transport == Transport::udp ? edns_udp_size : max_message_size);
    std::array batch{Request{query, {{address_of(how.from), 4000}, how.transport}, buffer}};
    engine().answer(batch);
    if (batch[0].action == Request::Action::reply) take(Bytes{buffer}.first(batch[0].reply_size));
    if (batch[0].action == Request::Action::resolve) engine().resolve(query, batch[0].client, take);
    return answer;
}

Answer World::ask(std::string_view name, RrType type, const How& how) {
    const auto answer = send(query_for(name, type, how), how);
    while (!answer->arrived) {
        if (!network.run_next()) throw std::logic_error{"no answer will ever come for " + std::string{name}};
    }
    shared().maintain();
    return *answer;
}

void World::pass(Duration time) {
    const Instant end = network.clock.now() + time;
    while (network.run_next(end)) shared().maintain();
    network.clock.elapsed = end.time_since_epoch();
    shared().maintain();
}

std::string World::explain(std::string_view name, RrType type) {
    std::optional<std::string> story;
    engine().explain({name_of(name), type}, [&](const Trace& trace) {
        story.emplace();
        for (const TraceLine& line : trace) *story += std::string(line.depth, ' ') + line.text + '\n';
    });
    while (!story && network.run_next()) {
    }
    return story.value();
}

std::size_t World::queries_to(std::string_view address) const {
    return std::ranges::count(network.log, address_of(address), &Asked::server);
}

Lines World::questions_to(std::string_view address) const {
    Lines questions;
    for (const Asked& asked : network.log) {
        if (asked.server == address_of(address))
            questions.push_back(to_text(lower_case(asked.question.name), asked.question.type));
    }
    return questions;
}

}  // namespace graftd::dns::testing
