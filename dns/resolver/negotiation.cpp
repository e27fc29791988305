#include "dns/resolver/negotiation.hpp"

#include "dns/resolver/budget.hpp"

namespace graftd::dns {

Negotiation::Negotiation(Wording wanted, const ServerFacts& facts) noexcept
    : usual_{wanted}, may_use_udp_{wanted.transport == Transport::udp} {
    usual_.cookie = wanted.cookie && facts.cookies.is_usable();
    usual_.mixed_case = wanted.mixed_case && facts.mixed_case.is_usable();
    if (wanted.transport == Transport::udp && !facts.udp.is_usable()) usual_.transport = Transport::tcp;
    begin_question();
}

void Negotiation::begin_question() noexcept {
    wording_ = usual_;
    tcp_cause_ = usual_.transport == Transport::tcp ? TcpCause::udp_failed : TcpCause::none;
    has_new_cookie_ = false;
    doubted_.reset();
}

Wording Negotiation::wording_after(unsigned tries, unsigned silences,
                                   const ServerFacts& facts) const noexcept {
    Wording wording = wording_;
    if (tries >= max_tries_per_address) {
        wording.transport = Transport::tcp;
    } else if (tries == max_tries_per_address - 1) {
        // Anyone can make a name slow, and that must not take away a cookie that is known to work.
        if (facts.cookie_size == 0 || facts.is_down()) wording.cookie = false;
        wording.mixed_case = false;
    } else {
        if (!facts.cookies.is_shown() && (tries > 0 || silences >= 2)) wording.cookie = false;
        if (!facts.mixed_case.is_shown() && silences >= 3) wording.mixed_case = false;
    }
    return wording;
}

unsigned Negotiation::max_tries() const noexcept {
    return max_tries_per_address + (wording_.transport == Transport::udp && !wording_.tcp_has_failed ? 1 : 0);
}

Negotiation::Cause Negotiation::react_to(const Response& response, Wording sent, Terms terms,
                                         const ServerFacts& facts) noexcept {
    const Wording before = std::exchange(wording_, sent);
    Cause cause;
    if (sent.transport == Transport::udp && response.is_truncated()) {
        use_tcp(TcpCause::size);
        cause = "sent a truncated reply, so it is asked over TCP";
    } else if (sent.transport == Transport::udp) {
        cause = react_to_flaw(response.flaw, facts);
    }
    if (!cause && response.message && !response.is_truncated()) {
        if (response.message->rcode == Rcode::badcookie) cause = react_to_bad_cookie();
        if (response.objects_to_wording()) cause = react_to_objection(*response.message, terms);
        if (!cause) cause = react_to_doubt(response, terms);
        if (!cause) cause = react_to_data(terms);
    }
    if (!cause) wording_ = before;
    if (cause && tcp_cause_ == TcpCause::none && wording_.transport == Transport::tcp)
        tcp_cause_ = TcpCause::udp_failed;
    return cause;
}

Negotiation::Cause Negotiation::react_to_flaw(Response::Flaw flaw, const ServerFacts& facts) noexcept {
    switch (flaw) {
        case Response::Flaw::malformed:
            use_tcp(TcpCause::size);
            return "sent a malformed reply, so it is asked over TCP";
        case Response::Flaw::wrong_cookie:
            if (facts.cookie_size == 0 || wording_.tcp_has_failed) {
                refuse_cookies();
                return "sent another client's cookie, so it is asked without one";
            }
            use_tcp(TcpCause::cookie);
            return "sent another client's cookie, so it is asked over TCP";
        case Response::Flaw::lost_cookie:
            if (wording_.tcp_has_failed) {
                refuse_cookies();
                return "left out its cookie again, so it is asked without one";
            }
            use_tcp(TcpCause::cookie);
            return "left out its cookie, so it is asked over TCP";
        case Response::Flaw::case_changed:
            wording_.mixed_case = false;
            changes_case_ = true;
            return "does not keep the case of names, so it is asked in lower case";
        case Response::Flaw::none:
        case Response::Flaw::no_question: break;
    }
    return std::nullopt;
}

// RFC 7873 section 5.3. The cookie that came with the error is among the facts by now.
Negotiation::Cause Negotiation::react_to_bad_cookie() noexcept {
    if (wording_.transport == Transport::udp && !wording_.tcp_has_failed) {
        if (wording_.has_cookie() && !std::exchange(has_new_cookie_, true))
            return "answered BADCOOKIE, so it is asked again with its new cookie";
        use_tcp(TcpCause::cookie);
        return "answered BADCOOKIE, so it is asked over TCP";
    }
    if (!wording_.has_cookie()) return std::nullopt;
    refuse_cookies();
    return "keeps answering BADCOOKIE, so it is asked without a cookie";
}

// RFC 6891 section 7. A server that has sent an OPT record may mind no more than the option.
Negotiation::Cause Negotiation::react_to_objection(const Message& reply, Terms terms) noexcept {
    const bool knows_edns = reply.has_edns || terms.needs_edns;
    if (wording_.has_cookie() && knows_edns) {
        refuse_cookies();
        return "does not take cookies, so it is asked without one";
    }
    if (!wording_.edns || terms.needs_edns) return std::nullopt;
    wording_.edns = false;
    return "does not take EDNS, so it is asked without it";
}

// Some servers repeat a name in mixed case, and yet find it only in lower case.
Negotiation::Cause Negotiation::react_to_doubt(const Response& response, Terms terms) noexcept {
    if (doubted_ || !wording_.mixed_case || !terms.doubts_case) return std::nullopt;
    if (response.gist == Response::Gist::denial) {
        doubted_ = response.gist;
        wording_.mixed_case = false;
        return "may have denied the name for its mixed case, so it is asked in lower case";
    }
    if (response.gist != Response::Gist::error) return std::nullopt;
    doubted_ = response.gist;
    wording_.mixed_case = false;
    if (response.message->cookie.empty()) wording_.cookie = false;
    return "may have failed on mixed case or the cookie, so it is asked a plain query in lower case";
}

// Or a flood of missing names would leave a zone without mixed case just when a forger is at work.
Negotiation::Cause Negotiation::react_to_data(Terms terms) noexcept {
    if (!terms.can_test_case || wording_.mixed_case || doubted_ || std::exchange(has_tested_case_, true))
        return std::nullopt;
    usual_.mixed_case = wording_.mixed_case = true;
    return "has found a name at last, so it is asked for that in mixed case";
}

// Once for a question: the call for TCP may have been forged, or made only to limit our rate.
Negotiation::Cause Negotiation::react_to_tcp_error() noexcept {
    if (wording_.transport != Transport::tcp || !may_use_udp_ || std::exchange(wording_.tcp_has_failed, true))
        return std::nullopt;
    wording_.transport = Transport::udp;
    tcp_cause_ = TcpCause::none;
    return "cannot be asked over TCP, so it is asked over UDP";
}

// What did not fit will most likely not fit again, so then TCP gets a second try first.
Negotiation::Cause Negotiation::react_to_tcp_silence(unsigned tries) noexcept {
    return tcp_cause_ == TcpCause::size && tries < 2 ? std::nullopt : react_to_tcp_error();
}

void Negotiation::use_tcp(TcpCause cause) noexcept {
    wording_.transport = Transport::tcp;
    tcp_cause_ = cause;
}

void Negotiation::refuse_cookies() noexcept {
    wording_.cookie = false;
    refuses_cookies_ = true;
}

bool Negotiation::has_lesson(Wording sent, const ServerFacts& facts) const noexcept {
    return sent != usual_ || sent.edns == facts.lacks_edns;
}

void Negotiation::learn_case(Tolerance& tolerance, const Response& response, Wording sent) const noexcept {
    if (!usual_.mixed_case || sent.mixed_case || changes_case_) return;
    const bool has_helped = response.gist != Response::Gist::error && response.gist != doubted_;
    has_helped ? tolerance.note_failure() : tolerance.note_doubt();
}

void Negotiation::learn(ServerFacts& facts, const Response& response, Wording sent) const noexcept {
    if (changes_case_) facts.mixed_case.rule_out();
    if (response.gist == Response::Gist::error) return;

    facts.lacks_edns = !sent.edns;
    if (usual_.cookie && sent.edns && !sent.cookie)
        refuses_cookies_ ? facts.cookies.rule_out() : facts.cookies.note_failure();
    if (usual_.transport == Transport::udp && sent.transport == Transport::tcp && is_tcp_for_want_of_udp())
        facts.udp.note_failure();
}

void Negotiation::settle(const Response& response, Wording sent) noexcept {
    if (response.gist == Response::Gist::error) return;
    usual_.edns = sent.edns;
    usual_.cookie = sent.cookie;
    usual_.mixed_case = sent.mixed_case;
    if (is_tcp_for_want_of_udp()) usual_.transport = sent.transport;
}

}  // namespace graftd::dns
