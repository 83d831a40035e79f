// Ways to spare a kernel some loads. It is included once for each vector unit.
#if defined(DSPATCH_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DSPATCH_LANES_INL
#undef DSPATCH_LANES_INL
#else
#define DSPATCH_LANES_INL
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::vec::HWY_NAMESPACE {

/// Left to itself the compiler loads a value once for each use, and loads are what a core is short of.
template <typename Tag>
HWY_INLINE hwy::HWY_NAMESPACE::Vec<Tag> loadOnce(Tag tag, const hwy::HWY_NAMESPACE::TFromD<Tag>* from) {
    auto value = hwy::HWY_NAMESPACE::Load(tag, from);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(value.raw));
#endif
    return value;
}

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
/// The eight doubles that start so many lanes into `low`, and run on into `high`.
template <int Lanes, typename Vector>
HWY_INLINE Vector between(Vector low, Vector high) {
    return {_mm512_castsi512_pd(
        _mm512_maskz_alignr_epi64(0xff, _mm512_castpd_si512(high.raw), _mm512_castpd_si512(low.raw), Lanes))};
}
#endif

} // namespace dspatch::vec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
