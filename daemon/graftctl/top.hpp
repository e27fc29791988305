#pragma once

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {

[[nodiscard]] Verb top_verb();

}  // namespace graftd::daemon::graftctl
