#include "daemon/control/commands/dataset_commands.hpp"
#include "daemon/data/local_data.hpp"
#include "dns/local/local_record.hpp"

namespace graftd::daemon::commands {
namespace {

std::string record_line(const dns::Record& record) {
    return fmt::format("{} {} {} {}", to_text(record.owner), record.ttl, to_text(record.type),
                       dns::rdata_to_text(record.type, record.rdata));
}

json::object add_local_record(const Call& call) {
    const auto text = call.text("record");
    if (!text) throw Refusal{Refusal::Code::usage, "record add needs a 'record'"};
    const auto record = dns::parse_local_record(*text);
    if (!record) throw Refusal{Refusal::Code::input, dns::excerpt(*text) + ": " + record.error()};
    if (const auto added = call.service.components().local.add(*record, call.view()->name); !added)
        throw to_refusal(added.error());
    const std::string line = record_line(*record);
    log::info("record {} added", line);
    return {{"name", to_text(record->owner)}, {"record", line}};
}

json::object remove_local_records(const Call& call) {
    const dns::Name name = call.name();
    const auto type_name = call.text("type");
    const auto type = type_name ? dns::parse_type(*type_name) : std::nullopt;
    if (type_name && !type)
        throw Refusal{Refusal::Code::usage, dns::excerpt(*type_name) + " is no type of record"};
    const std::size_t count =
        or_refuse(call, to_text(name), call.service.components().local.remove(name, type, call.view()->name));
    log::info("records of {} removed: {}", to_text(name), count);
    return {{"name", to_text(name)}, {"removed", count}};
}

json::object list_local_records(const Call& call) {
    const auto records = call.service.components().local.stored_records(call.view()->name);
    if (!records) throw to_refusal(records.error());
    for (const dns::Record& record : *records) call.print(record_line(record) + '\n');
    return {{"records", records->size()}};
}

}  // namespace

std::vector<Command> record_commands() {
    return {
        {.name = "record add", .run = add_local_record, .arguments = {"record", "view"}},
        {.name = "record remove", .run = remove_local_records, .arguments = {"name", "type", "view"}},
        {.name = "record list", .run = list_local_records, .arguments = {"view"}},
    };
}

}  // namespace graftd::daemon::commands
