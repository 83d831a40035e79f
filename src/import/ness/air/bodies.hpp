// NESS's non-linear plates, membranes and air boxes, and what stands in a box.
#pragma once

#include "import/ness/builder.hpp"
#include "nodes/physmod/air/box_model.hpp"

namespace dspatch::ness {

enum class SheetKind { plate, membrane };

/// `isLinear` is what the element says, where NESS reads that. Gives the node's name.
std::string addSheet(Builder& builder, const Element& element, SheetKind kind, std::optional<bool> isLinear);

class ImportedBox {
public:
    /// Adds the body of an <airbox>.
    ImportedBox(Builder& target, const Element& element);

    /// The centre is NESS's, from the middle of the box.
    void embed(const std::string& sheet, nodes::air::Triple centre, const Location& where);
    /// `bottom` is from the floor. Gives the layers of its bottom and its top, as NESS counts them.
    std::array<double, 2> addShell(std::array<double, 2> centre, double bottom, double radius, double length,
                                   const Location& where);

    double height() const { return model.spec.size[2]; }
    double cell() const { return model.spacing[2]; }
    double linkOf(double centre) const { return std::floor((centre + height() / 2) / cell()) - 1; }

private:
    Builder& builder;
    std::string name;
    nodes::air::BoxModel model;
    std::string node;
};

} // namespace dspatch::ness
