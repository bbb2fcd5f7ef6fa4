! The body of one MUMPS job, for the type of `id` and the routine `run`.
  integer(c_intptr_t), intent(inout) :: handle
  integer, intent(in) :: job, comm, sym, n, nblk, nrhs, nloc, nsol
  integer(8), intent(in) :: nnz
  integer, intent(inout) :: icntl(60)
  real(8), intent(in) :: threshold
  integer, intent(inout), target :: irn(nnz), jcn(nnz), perm(*), irhs(nloc), isol(max(nsol, 1))
  integer, intent(inout), target :: blkptr(*), blkvar(*)
  integer(1), intent(inout), target :: a(*), rhs(*), sol(*)
  integer, intent(out) :: info(80), infog(80)

  if (job == -1) then
    allocate (id)
    handle = transfer(c_loc(id), handle)
    id%comm = comm
    id%sym = sym
    id%par = 1
    id%keep = 0
  else
    call c_f_pointer(transfer(handle, c_null_ptr), id)
    id%icntl = icntl
    id%cntl(1) = real(threshold, kind(id%cntl))
    id%n = n
    id%nnz_loc = nnz
    id%irn_loc => irn
    id%jcn_loc => jcn
    call c_f_pointer(c_loc(a), id%a_loc, [nnz])
    if (job == 1 .and. id%myid == 0) then
      id%perm_in => perm(:n)
      id%nblk = nblk
      id%blkptr => blkptr(:nblk + 1)
      id%blkvar => blkvar(:n)
    end if
    id%nrhs = nrhs
    id%nloc_rhs = nloc
    id%lrhs_loc = max(nloc, 1)
    id%irhs_loc => irhs
    call c_f_pointer(c_loc(rhs), id%rhs_loc, [int(id%lrhs_loc, 8) * nrhs])
    id%lsol_loc = max(nsol, 1)
    id%isol_loc => isol
    call c_f_pointer(c_loc(sol), id%sol_loc, [int(id%lsol_loc, 8) * nrhs])
  end if
  id%job = job
  call run(id)
  if (job == -1) icntl = id%icntl
  info = id%info
  infog = id%infog
  nullify (id%irn_loc, id%jcn_loc, id%a_loc, id%perm_in, id%blkptr, id%blkvar)
  nullify (id%irhs_loc, id%rhs_loc, id%isol_loc, id%sol_loc)
  if (job == -2) deallocate (id)
