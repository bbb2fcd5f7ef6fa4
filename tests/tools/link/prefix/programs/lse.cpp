// The six signatures of El.hpp on problems whose answers are known, and its exceptions.
extern "C" {
#include <El.h>
}
#include <El.hpp>
#include <string>
#include <vector>

#include "checks.h"

using namespace El;

const Int n = 7;

template <typename Error, typename Call> bool Throws(Call call, const char *cause) {
    try {
        call();
    } catch (const Error &error) {
        return std::string(error.what()).find(cause) != std::string::npos;
    }
    return false;
}

template <typename F, typename M> void Put(M &A, Int i, Int j, F value) { A.Set(i, j, value); }
template <typename F> void Put(SparseMatrix<F> &A, Int i, Int j, F value) {
    A.QueueUpdate(i, j, value);
    A.ProcessQueues();
}
template <typename F> void Put(DistSparseMatrix<F> &A, Int i, Int j, F value) {
    A.QueueUpdate(i, j, value, true);
    A.ProcessQueues();
}

// The vector with the sum 0 that is nearest to unit * (0, 1, ..., n - 1).
template <typename F, typename Left, typename Right> struct Problem {
    Left A, B;
    Right C, D, X;
    F unit;

    explicit Problem(F given) : A(n, n), C(n, 1), unit(given) {
        Zeros(B, 1, n);
        Zeros(D, 1, 1);
        for (Int i = 0; i < n; i++) {
            Put(A, i, i, F(1));
            Put(B, 0, i, F(1));
            C.Set(i, 0, unit * Base<F>(i));
        }
    }

    bool IsSolved() {
        double error = 0;
        for (Int i = 0; i < n; i++)
            error += std::abs(X.Get(i, 0) - unit * Base<F>(i - 3));
        Zeros(X, 0, 0);
        return error < (sizeof(Base<F>) == 4 ? 1e-2 : 1e-6);
    }
};

template <typename F, typename M> void Dense(F unit) {
    Problem<F, M, M> p(unit);
    LSE(p.A, p.B, p.C, p.D, p.X);
    CHECK(p.IsSolved());
    CHECK(Throws<std::logic_error>([&] { LSE(p.A, p.B, p.D, p.D, p.X); }, "C"));
    CHECK(Throws<std::out_of_range>([&] { p.A.Set(n, 0, unit); }, "outside a 7 x 7"));
    M copy(p.A), moved(std::move(copy));
    lse::Overwrite(moved, p.B, p.C, p.D, p.X, true);
    CHECK(p.IsSolved() && p.A.Get(1, 1) == F(1) && p.A.Get(0, 1) == F(0));
    Zeros(p.B, 1, n);
    CHECK(Throws<std::runtime_error>([&] { LSE(p.A, p.B, p.C, p.D, p.X); }, "rank"));
}

template <typename F, typename Left, typename Right> void Sparse(F unit) {
    Problem<F, Left, Right> p(unit);
    LeastSquaresCtrl<Base<F>> ctrl;
    CHECK(ctrl.equilibrate && !ctrl.sqsdCtrl.scaleTwoNorm && ctrl.sqsdCtrl.canOverwrite);
    CHECK(ctrl.sqsdCtrl.solveCtrl.alg == REG_SOLVE_FGMRES && ctrl.basisSize == 15);
    LSE(p.A, p.B, p.C, p.D, p.X);
    CHECK(p.IsSolved());
    LSE(p.A, p.B, p.C, p.D, p.X, ctrl);
    CHECK(p.IsSolved());
    ctrl.sqsdCtrl.solveCtrl.restart = -3;
    CHECK(Throws<std::logic_error>([&] { LSE(p.A, p.B, p.C, p.D, p.X, ctrl); }, "restart"));
}

template <typename F> void All(F unit) {
    Dense<F, Matrix<F>>(unit);
    Dense<F, DistMatrix<F>>(unit);
    Sparse<F, SparseMatrix<F>, Matrix<F>>(unit);
    Sparse<F, DistSparseMatrix<F>, DistMultiVec<F>>(unit);
}

// These make the compiler check every member.
template class El::Matrix<Complex<float>>;
template class El::DistSparseMatrix<float>;

int main(int argc, char **argv) {
    if (atoi(argv[1]) > 1)
        CHECK(Throws<std::logic_error>([] { mpi::Rank(); }, "call ElInitialize"));
    Environment environment(argc, argv);
    CHECK(mpi::Size() == atoi(argv[1]) && mpi::Rank(mpi::COMM_SELF) == 0);
    All(1.5f);
    All(Complex<double>(1, -2));

    Grid grid(mpi::COMM_WORLD, 1);
    DistMatrix<double> A(3, 3, grid);
    DistMultiVec<double> x(4, 1, grid), y(mpi::COMM_WORLD), z(MPI_COMM_SELF);
    y = x;
    CHECK(y.LocalHeight() == 4 / mpi::Size() && y.FirstLocalRow() == y.GlobalRow(0));
    CHECK(Throws<std::logic_error>([] { Grid(mpi::COMM_WORLD, 5); }, "must divide"));
    Matrix<double> M(2, 2);
    M(1, 1) = 4;
    CHECK(M.Buffer()[3] == 4 && Throws<std::out_of_range>([&] { M(2) = 1; }, "outside"));

    std::vector<Matrix<double>> views(1);
    views[0].Attach(2, 2, M.Buffer(), 2);
    views.resize(9);
    CHECK(views[0].Buffer() == M.Buffer());
    const AbstractDistMatrix<double> &any = A;
    DistMatrix<double> copy(any), assigned;
    assigned = any;
    CHECK(copy.Height() == 3 && assigned.Width() == 3);
    Complex<float> single = Complex<double>(0, 2);
    CHECK(1 - 2 * single * 0.5 + 4 / single == Complex<float>(1, -4));
    return summary();
}
