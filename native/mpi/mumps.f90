! One job of MUMPS with the matrix, the right side and the solution all distributed.
!
! Job -1 makes the instance that `handle` then points to, and returns the default `icntl`; job -2
! frees it. The caller owns every array, and numbers arrive as bytes. Indices are 1-based.
!
!   irn, jcn, a    this rank's nnz entries, for jobs 1 and 2
!   perm           on rank 0, the position of each variable in the pivot order, for job 1
!   blkptr, blkvar on rank 0, the start of each of nblk blocks, and their variables, for job 1
!   irhs, rhs      this rank's nloc rows of the nrhs right sides, for job 3
!   isol, sol      the nsol rows of the solution that job 3 leaves on this rank

subroutine smumps_job(handle, job, comm, sym, icntl, threshold, n, nnz, irn, jcn, a, perm, &
                      nblk, blkptr, blkvar, nrhs, nloc, irhs, rhs, nsol, isol, sol, info, infog)
  use, intrinsic :: iso_c_binding
  implicit none
  include 'smumps_struc.h'
  type(smumps_struc), pointer :: id
  external :: smumps
  procedure(), pointer :: run => smumps
  include 'mumps_job.inc'
end subroutine

subroutine dmumps_job(handle, job, comm, sym, icntl, threshold, n, nnz, irn, jcn, a, perm, &
                      nblk, blkptr, blkvar, nrhs, nloc, irhs, rhs, nsol, isol, sol, info, infog)
  use, intrinsic :: iso_c_binding
  implicit none
  include 'dmumps_struc.h'
  type(dmumps_struc), pointer :: id
  external :: dmumps
  procedure(), pointer :: run => dmumps
  include 'mumps_job.inc'
end subroutine

subroutine cmumps_job(handle, job, comm, sym, icntl, threshold, n, nnz, irn, jcn, a, perm, &
                      nblk, blkptr, blkvar, nrhs, nloc, irhs, rhs, nsol, isol, sol, info, infog)
  use, intrinsic :: iso_c_binding
  implicit none
  include 'cmumps_struc.h'
  type(cmumps_struc), pointer :: id
  external :: cmumps
  procedure(), pointer :: run => cmumps
  include 'mumps_job.inc'
end subroutine

subroutine zmumps_job(handle, job, comm, sym, icntl, threshold, n, nnz, irn, jcn, a, perm, &
                      nblk, blkptr, blkvar, nrhs, nloc, irhs, rhs, nsol, isol, sol, info, infog)
  use, intrinsic :: iso_c_binding
  implicit none
  include 'zmumps_struc.h'
  type(zmumps_struc), pointer :: id
  external :: zmumps
  procedure(), pointer :: run => zmumps
  include 'mumps_job.inc'
end subroutine
