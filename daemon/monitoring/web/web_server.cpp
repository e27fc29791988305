#include "daemon/monitoring/web/web_server.hpp"

#include <algorithm>

#include "daemon/monitoring/web/web_files.hpp"
#include "daemon/net/listen/bind.hpp"
#include "daemon/system/log.hpp"
#include "trie/rcu.hpp"

namespace graftd::daemon {
namespace {

// With Trusted Types and no policy, the browser refuses to take any string for markup.
constexpr std::string_view protective_fields =
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\n"
    "Referrer-Policy: no-referrer\r\n"
    "Cache-Control: no-store\r\n";

std::string_view media_type_of(std::string_view name) noexcept {
    if (name.ends_with(".html")) return "text/html; charset=utf-8";
    if (name.ends_with(".css")) return "text/css; charset=utf-8";
    return name.ends_with(".svg") ? "image/svg+xml" : "text/javascript; charset=utf-8";
}

Page file_at(std::string_view path) {
    if (path == "/") path = "/index.html";
    for (const WebFile& file : web_files()) {
        if (path.starts_with('/') && path.substr(1) == file.name)
            return {.body = std::string{file.content}, .type = media_type_of(file.name)};
    }
    return {Page::Status::not_found, "there is no such page\n"};
}

bool overlap(const dns::Endpoint& one, const dns::Endpoint& other) noexcept {
    const auto is_wildcard = [](const dns::Endpoint& endpoint) {
        return std::ranges::all_of(endpoint.address.bytes(), [](std::uint8_t byte) { return byte == 0; });
    };
    return one.port == other.port && (one.address == other.address || is_wildcard(one) || is_wildcard(other));
}

Descriptor bind_web(const dns::Endpoint& endpoint) {
    auto bound = bind_tcp(endpoint, 1, "web.listen", IfAbsent::await);
    if (!bound) throw std::runtime_error{bound.error().message};
    return std::move(bound->front());
}

}  // namespace

WebServer::WebServer(RunCommand run, const config::WebSettings& settings,
                     std::shared_ptr<const TlsServer> certificate)
    : run_{std::move(run)} {
    try {
        commit(prepare(settings, std::move(certificate)));
    } catch (...) {
        if (thread_) thread_->stop();
        throw;
    }
}

WebServer::~WebServer() {
    if (thread_) thread_->stop();
}

WebServer::Plan WebServer::prepare(const config::WebSettings& settings,
                                   std::shared_ptr<const TlsServer> certificate) const {
    Plan plan{settings, std::move(certificate)};
    if (settings.listen && (!endpoint_ || !overlap(*endpoint_, *settings.listen)))
        plan.socket = bind_web(*settings.listen);
    return plan;
}

void WebServer::commit(Plan plan) {
    if (!thread_ && !plan.settings.listen) return;
    if (!thread_) {
        auto thread = std::make_unique<LoopThread>("web", LoopThread::Priority::background);
        thread->start();
        thread_ = std::move(thread);
    }
    thread_->call([&] { adopt(std::move(plan)); });
}

// The old socket goes first, since a new address on the same port may overlap it.
void WebServer::adopt(Plan plan) {
    const std::optional<dns::Endpoint>& wanted = plan.settings.listen;
    if (wanted != endpoint_) {
        server_.reset();
        endpoint_.reset();
    }
    guard_.configure(plan.settings);
    if (!wanted) return;
    if (!server_) {
        server_ = std::make_unique<HttpServer>(thread_->loop(),
                                               plan.socket ? std::move(plan.socket) : bind_web(*wanted),
                                               std::bind_front(&WebServer::handle, this), max_connections);
        endpoint_ = wanted;
        log::info("serving the web page at {}://{}/", plan.tls ? "https" : "http", to_text(*wanted));
    }
    server_->use_tls(std::move(plan.tls));
}

void WebServer::handle(const HttpRequest& request, const HttpServer::Respond& respond) {
    const auto reply = [respond](Page page) {
        page.fields += protective_fields;
        respond(std::move(page));
    };
    const bool wants_data = request.path.starts_with(WebCommand::path_prefix);
    if (auto refusal = guard_.refusal(request, wants_data, steady_now())) {
        refused_.add();
        return reply(std::move(*refusal));
    }
    admitted_.add();
    if (!wants_data) return reply(file_at(request.path));
    auto command = WebCommand::of(request);
    if (!command) return reply({Page::Status::bad_request, command.error() + '\n'});
    start_command(std::move(*command), reply);
}

void WebServer::start_command(WebCommand command, const HttpServer::Respond& respond) {
    workers_.remove_if([](const Worker& worker) { return worker.is_done.load(); });
    if (workers_.size() == max_commands)
        return respond(
            {Page::Status::unavailable, fmt::format("{} commands are running already\n", max_commands)});
    Worker& worker = workers_.emplace_back();
    try {
        worker.thread = std::jthread{[this, &worker, command = std::move(command), respond] {
            work(command, respond);
            worker.is_done = true;
        }};
    } catch (const std::exception& failure) {
        workers_.pop_back();
        respond({Page::Status::unavailable, fmt::format("cannot start a thread: {}\n", failure.what())});
    }
}

void WebServer::work(const WebCommand& command, const HttpServer::Respond& respond) noexcept {
    const rcu::ThreadRegistration registration;
    const auto result = [&]() -> Page {
        try {
            return run_(command);
        } catch (const std::exception& failure) {
            return {Page::Status::unavailable, dns::printable(failure.what()) + '\n'};
        }
    };
    try {
        thread_->loop().post([respond, page = result()]() mutable { respond(std::move(page)); });
    } catch (const std::exception& failure) {
        log::error("a request of the web page failed: {}", failure.what());
    }
}

}  // namespace graftd::daemon
