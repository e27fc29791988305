// One value of the file, read as what its key needs. A reader throws a Fault if it is something else.
#pragma once

#include <filesystem>
#include <functional>
#include <span>

#include "config/document.hpp"
#include "dns/wire/address.hpp"
#include "dns/wire/name.hpp"

namespace graftd::config {

class Value {
public:
    // It borrows the node and the folder, which relative paths start from.
    Value(const Node& node, std::string label, const std::filesystem::path& folder)
        : node_{&node}, label_{std::move(label)}, folder_{&folder} {}

    [[nodiscard]] bool boolean() const;
    [[nodiscard]] std::uint32_t number(std::uint32_t least, std::uint32_t most) const;
    [[nodiscard]] const std::string& text() const;
    // The rest of it, if it is text with this prefix.
    [[nodiscard]] std::optional<std::string_view> text_after(std::string_view prefix) const;
    // The place of the text among the choices.
    [[nodiscard]] std::size_t choice(std::span<const std::string_view> choices) const;
    // A number of seconds, or text such as "1h30m".
    [[nodiscard]] std::uint32_t seconds(std::uint32_t most) const;
    // A number of bytes, or text such as "256MiB".
    [[nodiscard]] std::size_t size(std::size_t least) const;
    [[nodiscard]] std::filesystem::path path() const;
    [[nodiscard]] dns::Name name() const;
    [[nodiscard]] dns::Endpoint endpoint(std::uint16_t default_port) const;
    // One to send to, which may be link-local and name its interface.
    [[nodiscard]] dns::Endpoint remote_endpoint(std::uint16_t default_port) const;
    [[nodiscard]] dns::Subnet subnet() const;

    // The items of a list. A lone value is a list of one.
    [[nodiscard]] std::vector<Value> items() const;

    template <typename Reader>
    [[nodiscard]] auto list(Reader read) const {
        std::vector<std::invoke_result_t<Reader, const Value&>> results;
        for (const Value& item : items()) results.push_back(std::invoke(read, item));
        return results;
    }

    [[nodiscard]] const Node& node() const noexcept { return *node_; }
    [[nodiscard]] const std::filesystem::path& folder() const noexcept { return *folder_; }
    [[nodiscard]] std::size_t line() const noexcept { return node_->line; }
    [[noreturn]] void reject(std::string_view cause) const;

private:
    [[noreturn]] void reject_as_not(std::string_view expected) const;
    [[nodiscard]] const std::string& text_for(std::string_view expected) const;

    const Node* node_;
    std::string label_;
    const std::filesystem::path* folder_;
};

}  // namespace graftd::config
