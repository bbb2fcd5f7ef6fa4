// Eigen's conjugate gradients with its IncompleteCholesky, for solve_peers.py.
#include <Eigen/Sparse>

using Matrix = Eigen::SparseMatrix<double>;
using Vector = Eigen::VectorXd;

// The factor of S A S, where S gives A a unit diagonal, as a preconditioner for A itself.
template <class Ordering> struct UnitDiagonal {
    Eigen::IncompleteCholesky<double, Eigen::Lower, Ordering> factor;
    Vector scale;

    template <class Given> void compute(const Given &A)
    {
        Matrix scaled = A.template triangularView<Eigen::Lower>();
        scale = scaled.diagonal().cwiseSqrt().cwiseInverse();
        for (int j = 0; j < scaled.cols(); ++j)
            for (Matrix::InnerIterator entry(scaled, j); entry; ++entry)
                entry.valueRef() *= scale[entry.row()] * scale[j];
        factor.compute(scaled);
    }
    Vector solve(const Vector &r) const
    {
        return scale.cwiseProduct(factor.solve(scale.cwiseProduct(r)));
    }
    Eigen::ComputationInfo info() const { return factor.info(); }
};

template <class Ordering>
static void solve(const Eigen::Map<Matrix> &A, double *b, double *x, double rtol, int most)
{
    Eigen::ConjugateGradient<Matrix, Eigen::Lower | Eigen::Upper, UnitDiagonal<Ordering>> cg;
    cg.setTolerance(rtol).setMaxIterations(most).compute(A);
    if (cg.info() == Eigen::Success)
        Vector::Map(x, A.rows()) = cg.solve(Vector::Map(b, A.rows()));
}

// A is whole, by columns. If the factorization fails, x is left as it was.
extern "C" void eigen_solve(int n, int *ptr, int *row, double *val, double *b, double *x,
                            double rtol, int most, int amd)
{
    Eigen::Map<Matrix> A(n, n, ptr[n], ptr, row, val);
    if (amd)
        solve<Eigen::AMDOrdering<int>>(A, b, x, rtol, most);
    else
        solve<Eigen::NaturalOrdering<int>>(A, b, x, rtol, most);
}
