// One group of NESS's models: the text formats that it reads, and the elements that it turns into nodes.
#pragma once

#include "import/ness/builder.hpp"

#include <memory>

namespace dspatch::ness {

/// A file that is not XML, as far as is needed to tell its format.
struct Source {
    Source(const std::string& bytes, const Location& file);

    /// Whether a Matlab-style statement assigns that variable.
    bool assigns(std::string_view variable) const { return variables.contains(variable); }
    bool isMatlab() const { return !variables.empty(); }
    /// The first line that starts with that word, or null.
    const Line* lineOf(std::string_view keyword) const;
    /// Its lines as children of one root.
    Element readLines(std::span<const LineRule> rules, Diagnostics& faults) const;

    Location where;
    std::string text; ///< Decoded.
    std::vector<Line> lines;
    /// What is doubtful about it if it is read by lines.
    Diagnostics lineWarnings;

private:
    std::set<std::string, std::less<>> variables;
};

/// The calls come in the order below, and any may throw PatchError. Families are asked in turn, the linear
/// plate last; what none takes is an output, connection or input of the generic kind, which works on any
/// `Body`.
///
/// A reader gives a root whose children go through `addToInstrument` or `addToScore` as those of XML do. It
/// may instead add to the builder itself.
class Family {
public:
    explicit Family(Builder& target) : builder(target) {}
    Family(const Family&) = delete;
    Family& operator=(const Family&) = delete;
    virtual ~Family() = default;

    /// Its text formats, by the names of NESS's single codes.
    virtual std::vector<std::string> formats() const = 0;
    /// The one of them that the file is in, or nothing. It goes by a mark, so a faulty file is still known.
    virtual std::string formatOfInstrument(const Source& source) const = 0;
    virtual Element readInstrument(const Source& source, const std::string& format) = 0;
    /// Says whether it takes the element.
    virtual bool addToInstrument(const Element& element) = 0;
    virtual void endInstrument() {}

    /// Nothing if the file is in none of its formats. Without a `duration` child it must `setDuration`.
    virtual std::optional<Element> readScore(const Source& /*source*/) { return std::nullopt; }
    virtual bool addToScore(const Element& /*element*/) { return false; }
    /// By now the duration is known.
    virtual void endScore() {}

protected:
    Builder& builder;
};

std::unique_ptr<Family> plateFamily(Builder& builder);

/// Each folder's families, in the order in which they are asked.
using Families = std::vector<std::unique_ptr<Family>>;
void addStringFamilies(Families& families, Builder& builder);
void addAirFamilies(Families& families, Builder& builder);
void addModalFamilies(Families& families, Builder& builder);
void addBrassFamilies(Families& families, Builder& builder);

} // namespace dspatch::ness
