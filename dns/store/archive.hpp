// The stored versions of one named thing, such as a zone or a blocklist, in a folder of its own:
//
//     manifest     which parts make up the current version, and which the one before it
//     1, 2, 3...   the parts: state files that are written once and never changed
//
// A change writes its new parts and then replaces the manifest, so a crash leaves all of it or none.
// An archive belongs to one thread at a time.
#pragma once

#include <functional>
#include <vector>

#include "dns/store/manifest.hpp"
#include "dns/store/state_file.hpp"

namespace graftd::dns {

// Short, safe and different for each name, whatever its bytes. It begins with as much as is plain.
[[nodiscard]] std::string safe_file_name(std::string_view name);

class Archive {
public:
    using Complaint = std::function<void(const std::string&)>;

    // Opens all the archives in `parent`, and clears away what a crash left. One with a damaged manifest is
    // moved to `parent`/damaged, with a complaint. It fails if one is unreadable or too new.
    [[nodiscard]] static Stored<std::vector<Archive>> open_all(const std::filesystem::path& parent,
                                                               const Complaint& complain);
    // A new one, which open_all() did not give. Nothing is written yet.
    Archive(const std::filesystem::path& parent, std::string name);

    [[nodiscard]] const std::string& name() const noexcept { return name_; }
    [[nodiscard]] const Manifest& manifest() const noexcept { return manifest_; }
    [[nodiscard]] std::filesystem::path path_of(Part part) const;

    // Writes a part for the next commit to refer to.
    [[nodiscard]] Stored<Part> write_part(StateFormat format, const std::function<void(StateWriter&)>& fill);
    // Once this succeeds, `next` survives a crash. If it fails, the manifest is as it was. Either way the
    // parts that are no longer needed are deleted, and an archive that holds nothing goes altogether.
    [[nodiscard]] Stored<void> commit(Manifest next);

    // For when a part turns out to be damaged: keeps all the files as they are now under `parent`/damaged,
    // out of the reach of later commits. Returns the error's text, with where they are.
    [[nodiscard]] std::string keep_damaged(const StoreError& error);

private:
    [[nodiscard]] static Stored<Archive> open(const std::filesystem::path& folder);
    [[nodiscard]] Stored<void> create_folder();
    [[nodiscard]] Stored<void> write_manifest(const Manifest& manifest) const;
    void delete_unused_parts();

    std::string name_;
    std::filesystem::path folder_;
    Manifest manifest_;
    std::vector<std::uint64_t> parts_on_disk_;  // in order
    std::uint64_t next_part_ = 1;
    bool has_folder_ = false;
    bool may_delete_ = true;
};

}  // namespace graftd::dns
