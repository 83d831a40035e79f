#include "live/osc.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <lo/lo.h>

namespace dspatch::live {
namespace {

constexpr std::string_view bundleMark{"#bundle\0", 8};
constexpr std::uint64_t atOnce = 1;
constexpr std::size_t deepestBundle = 16, longestText = 256;
/// How far the sound card's clock may stray from the system's before time tags are tied to it anew.
constexpr double slackSeconds = 0.04;

std::uint64_t bigEndian(std::span<const char> bytes) {
    std::uint64_t value = 0;
    for (const char byte : bytes)
        value = value << 8 | static_cast<unsigned char>(byte);
    return value;
}

double secondsBetween(std::uint64_t from, std::uint64_t to) {
    return static_cast<double>(static_cast<std::int64_t>(to - from)) * 0x1p-32;
}

/// liblo aligns its arguments to four bytes only, so they are read through its own call.
std::vector<Data> argumentsOf(lo_message message) {
    std::vector<Data> all;
    lo_arg** values = lo_message_get_argv(message);
    for (const char letter : std::string_view(lo_message_get_types(message))) {
        const auto type = static_cast<lo_type>(letter);
        lo_arg* value = values[all.size()];
        if (lo_is_numerical_type(type) != 0)
            all.emplace_back(static_cast<double>(lo_hires_val(type, value)));
        else if (type == LO_TRUE || type == LO_FALSE)
            all.emplace_back(type == LO_TRUE ? 1 : 0);
        else if (lo_is_string_type(type) != 0)
            all.emplace_back(reinterpret_cast<const char*>(value));
        else
            fail({}, "an argument of type {} means nothing here; send numbers", quote({&letter, 1}));
        if (!std::isfinite(all.back().number) || all.back().text.size() > longestText)
            fail({}, "argument {} is {}", all.size(),
                 all.back().text.empty() ? "not a finite number" : "too long");
    }
    return all;
}

Data valueOf(std::span<Data> values) {
    return values.size() == 1 ? values[0] : Data::list({values.begin(), values.end()});
}

/// Names, each followed by one text or by any count of numbers.
void readPairs(std::span<Data> arguments, Cue& cue) {
    while (!arguments.empty()) {
        const std::string name = arguments[0].text;
        if (arguments[0].kind != Data::Kind::text || arguments.size() == 1)
            fail({}, "an event takes pairs of a name and its value");
        std::size_t count = 1;
        while (arguments[1].text.empty() && count + 1 < arguments.size() &&
               arguments[count + 1].kind == Data::Kind::number)
            ++count;
        if (name == "ramp" && (count > 1 || arguments[1].kind != Data::Kind::number))
            fail({}, "ramp takes one number of seconds");
        name == "ramp" ? void(cue.ramp = arguments[1].number)
                       : void(cue.fields.set(name, valueOf(arguments.subspan(1, count))));
        arguments = arguments.subspan(1 + count);
    }
}

Message messageOf(std::string_view address, std::vector<Data> arguments) {
    if (!address.starts_with('/') || address.size() > longestText)
        fail({}, "an address starts with /, and names a node");
    std::vector<std::string> names;
    for (const std::string_view name : split(address, "/"))
        if (!isIdentifier(names.emplace_back(name)))
            fail({}, "{} cannot be the name of a node or parameter; patterns are not matched", quote(name));
    if (names.empty())
        fail({}, "the address names no node");

    Message message;
    if (arguments.empty() || (arguments.size() > 1 && arguments[0].kind == Data::Kind::text)) {
        readPairs(arguments, message.cue);
        const Data *gate = message.cue.fields.find("gate"), *key = message.cue.fields.find("key");
        if (gate != nullptr && gate->kind == Data::Kind::number && gate->number == 0)
            message.topic = fmt::format("{} ends {}", address, key != nullptr ? describe(*key) : "");
    } else {
        message.cue.action = Cue::Action::set;
        message.cue.fields.add(names.back(), valueOf(arguments));
        message.topic = address;
        names.pop_back();
    }
    message.cue.to = join(names, ".");
    return message;
}

} // namespace

Arrival Arrival::now() {
    lo_timetag tag{};
    lo_timetag_now(&tag);
    return {steadySeconds(), std::uint64_t{tag.sec} << 32 | tag.frac};
}

void OscReader::read(std::span<char> packet, Arrival arrival) {
    try {
        readElement(packet, arrival, clock.frameFor(arrival.steady), 0);
    } catch (const PatchError& error) {
        inbox.refuse("a malformed OSC packet", error.faults()[0]);
    }
}

void OscReader::readElement(std::span<char> bytes, Arrival arrival, std::int64_t frame, std::size_t depth) {
    if (!std::string_view(bytes.data(), bytes.size()).starts_with(bundleMark))
        return readMessage(bytes, frame);
    if (bytes.size() < 16 || depth == deepestBundle)
        fail({}, "a bundle is cut short, or nested too deep");
    if (const std::uint64_t timeTag = bigEndian(bytes.subspan(8, 8)); timeTag > atOnce)
        frame = frameOf(timeTag, arrival);
    for (bytes = bytes.subspan(16); !bytes.empty();) {
        const std::uint64_t size = bytes.size() < 4 ? bytes.size() : bigEndian(bytes.first(4));
        if (size + 4 > bytes.size() || size % 4 != 0)
            fail({}, "a bundle's element does not fit in it");
        readElement(bytes.subspan(4, size), arrival, frame, depth + 1);
        bytes = bytes.subspan(4 + size);
    }
}

void OscReader::readMessage(std::span<char> bytes, std::int64_t frame) {
    // liblo 0.31 looks past a text that is not closed, so it gets a copy that is.
    std::vector<char> closed(bytes.size() + 8);
    std::ranges::copy(bytes, closed.begin());
    const std::string_view address = closed.data();
    // Old senders give an event no list of types at all.
    const bool isBare = !address.empty() && bytes.size() == (address.size() / 4 + 1) * 4;
    closed[bytes.size()] = isBare ? ',' : '\0';
    int result = 0;
    const std::unique_ptr<void, void (*)(lo_message)> parsed(
        lo_message_deserialise(closed.data(), bytes.size() + (isBare ? 4 : 0), &result), lo_message_free);
    if (!parsed)
        fail({}, "it is neither a message nor a bundle");

    const std::string name = "OSC " + quote(address);
    try {
        Message message = messageOf(address, argumentsOf(parsed.get()));
        message.name = name;
        inbox.post(frame, std::move(message));
    } catch (const PatchError& error) {
        inbox.refuse(name, error.faults()[0]);
    }
}

/// All tags count from one anchor, so that their spacing is exact. A tag that is a little late moves the
/// anchor, and with it those that follow; one that is long past is played at once.
std::int64_t OscReader::frameOf(std::uint64_t timeTag, Arrival arrival) {
    const std::int64_t earliest = clock.frameFor(arrival.steady);
    const double slack = slackSeconds * clock.rate + 2 * clock.periodFrames(),
                 ahead = secondsBetween(arrival.timeTag, timeTag) * clock.rate;
    if (ahead < -slack / 2)
        return earliest;
    const std::int64_t natural = earliest + std::llround(ahead);
    const auto anchored = [&] {
        return anchor->frame + std::llround(secondsBetween(anchor->timeTag, timeTag) * clock.rate);
    };
    if (!anchor || static_cast<double>(std::abs(anchored() - natural)) > slack ||
        static_cast<double>(earliest - anchored()) > clock.periodFrames())
        anchor = {timeTag, std::max(natural, earliest)};
    return anchored();
}

} // namespace dspatch::live
