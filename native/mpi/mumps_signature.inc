    integer*8, intent(in, out) :: handle
    integer :: job, comm, sym, n, nblk, nrhs, nloc, nsol
    integer*8 :: nnz
    real*8 :: threshold
    integer, intent(inout) :: icntl(60), irn(*), jcn(*), perm(*), irhs(*), isol(*)
    integer, intent(inout) :: blkptr(*), blkvar(*)
    integer*1, intent(inout) :: a(*), rhs(*), sol(*)
    integer, intent(out) :: info(80), infog(80)
