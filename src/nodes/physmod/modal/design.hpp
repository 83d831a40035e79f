// What a modal plate is made from, for the GPU's form of it.
#pragma once

#include "nodes/physmod/modal/modes.hpp"

namespace dspatch::nodes::modal {

struct Design {
    static constexpr const char* extensionName = "dspatch.modal_design";

    Sheet sheet;
    Basis basis = Basis::exact;
    std::size_t stressTerms = 0;
    bool isStable = true;
    double rate = 0;
    std::vector<Mode> modes = {};
    std::vector<double> omegaSquared = {}, sigma = {}; ///< Of each mode, as the step takes them.
};

} // namespace dspatch::nodes::modal
