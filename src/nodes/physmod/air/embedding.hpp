// Couples a sheet to the air around it, on the link between two layers.
//
// The air's sweep knows nothing of the sheet. Afterwards the flow through each covered link is taken back and
// the sheet's own put there. With d the potential below the link less that above, and Down the map from the
// sheet's nodes to the air's columns, the two sides gain and lose
//
//     t = pull (d- - spacing Down(u+ - u-) / 2k)
//
// and the sheet is pushed by rho (d - d--) / 2k, through the transpose of Down, which conserves energy. Since
// d holds t, and so u+, that makes the matrix C of sheet.hpp.
#pragma once

#include "nodes/physmod/air/air.hpp"
#include "nodes/physmod/air/map_kernels.hpp"
#include "nodes/physmod/air/sheet.hpp"

namespace dspatch::nodes::air {

class Embedding {
public:
    /// [user thread] The sheet fits there. A disc covers the air out to `leastRadius` at least, as a hoop
    /// does.
    Embedding(const void* node, Sheet& inner, Air& outer, std::array<double, 2> centre, std::size_t onLink,
              double leastRadius = 0);
    Embedding(const Embedding&) = delete;
    Embedding& operator=(const Embedding&) = delete;
    ~Embedding();

    struct Column {
        std::size_t inAir = 0;
    };

    const void* const owner;
    const std::size_t link;
    std::vector<Column> columns;
    std::array<Interval, 2> span;       ///< The air's rows and columns that hold them.
    const Embedding* earlier = nullptr; ///< Of those in the air in this step.

    bool overlaps(const Embedding& other) const;
    double cost() const;

    void reset();
    /// Before the bodies start each step.
    void engage();

    /// These are for the sheet, and `gain` is its J. The load comes first, and holds a guess at -C u+.
    void addLoad(const double* before, double gain, double* out);
    /// Takes that guess back out.
    void withdrawGuess(double gain, double* out);
    /// out += (the guess at C u+) - C x
    void addGuessError(const double* x, double gain, double* out);
    /// About the size of C.
    double strength(double gain) const {
        return gain * pressing * 2 * yieldOfAir * sheet.model.cellArea() / columnArea();
    }
    /// out += C f
    void addCoupling(const double* f, double gain, double* out);
    /// It may be repeated, if u+ changes.
    void repairAir(const double* next);
    /// The sheet has moved since the last repair, or there was none.
    void forgetSheet() { knownLevels = 0; }

private:
    /// To and from `patch`: the air's columns near the sheet, laid out as the air's are.
    void mapDown(const double* field);
    void addMappedUp(double scale, double* field);
    Gap gap();
    double columnArea() const { return air.scheme.model.spacing[0] * air.scheme.model.spacing[1]; }

    Sheet& sheet;
    Air& air;
    const MapKernels kernels = MapKernels::best();
    Band rowsDown, rowsUp, columnsDown, columnsUp;
    std::vector<Gap::Run> runs;
    std::size_t patchRows, patchColumns, patchStride;
    Buffer patch, cover, guess; ///< Only a disc has a cover.
    Buffer turned;              ///< The patch, for a sheet whose rows cross the air's.
    Buffer drop, dropBefore, flow, owed;
    Buffer displaced; ///< What u did, as the last repair left it owing.
    Buffer between;   ///< The air's rows, with the sheet's columns.
    double pull;
    double yieldOfAir; ///< t for a metre of Down(u+).
    double pressing;   ///< Newtons on a column for a unit of d.
    bool isClean = true;
    int knownLevels = 0; ///< Of u and u-, how many the repairs have mapped as they are.
};

} // namespace dspatch::nodes::air
