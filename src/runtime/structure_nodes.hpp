// The node types that flattening gives a meaning to, or adds by itself.
#pragma once

#include <dspatch/descriptor.h>

namespace dspatch::runtime {

/// Each has one hidden port, by which the bus reaches it.
extern const dspatch_descriptor& sendType;
extern const dspatch_descriptor& storeType;
extern const dspatch_descriptor& receiveType;

/// One bank of voices.
extern const dspatch_descriptor& voicesType;

/// These cannot be named in a patch. The output is their port 0.
extern const dspatch_descriptor& inletType;
extern const dspatch_descriptor& sumType; ///< Its inputs are derived ports.
extern const dspatch_descriptor& raiseRateType;
extern const dspatch_descriptor& lowerRateType;

} // namespace dspatch::runtime
