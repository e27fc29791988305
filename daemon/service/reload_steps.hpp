// What a reload is made of. Every step is prepared, which may fail and changes nothing, before any is
// committed. One reload at a time, on any thread but the service's own.
#pragma once

#include <functional>

#include "config/settings.hpp"
#include "daemon/data/data_error.hpp"

namespace graftd::daemon {

class Dnstap;
class Service;
class Traffic;
class WebServer;

struct Reloadable {
    Service& service;
    Traffic& traffic;
    Dnstap& dnstap;
    WebServer& web;
};

// It adds to the warnings, and has logged those that it adds.
using Commit = std::move_only_function<void(Warnings&)>;

// In the order to commit them. They borrow the settings. Throws an error that names the cause.
[[nodiscard]] std::vector<Commit> prepare_reload(const Reloadable& parts, const config::Settings& settings);

// Reads all the files that a start would, with no service. Throws an error that names the cause.
[[nodiscard]] Warnings check_files(const config::Settings& settings);

}  // namespace graftd::daemon
