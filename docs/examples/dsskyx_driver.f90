! A membrane under two load cases, by the expert skyline driver DSSKYX.
!
!     gfortran dsskyx_driver.f90 $(cxmlcompat flags) && ./a.out
!
! dsskyx_driver.py is this program in Python.
program dsskyx_driver
  implicit none
  integer, parameter :: side = 31, n = side**2, centre = (n + 1)/2, nbx = 2
  integer :: iaudiag(n), iparam(100), iwrk(3*n), nau, ierror, j, k
  double precision :: au(n*(side + 1)), auf(n*(side + 1)), b(n, nbx), x(n, nbx)
  double precision :: ferr(nbx), berr(nbx), rparam(100), rwrk(3*n)

  ! Profile-in storage: each column from its first non-zero down to the diagonal.
  au = 0
  nau = 0
  do j = 1, n
    nau = nau + merge(side + 1, min(j, 2), j > side)
    iaudiag(j) = nau
    au(nau) = 4
    if (mod(j, side) /= 1) au(nau - 1) = -1
    if (j > side) au(nau - side) = -1
  end do
  b = 0
  b(:, 1) = 1d0/(side + 1)**2 ! a uniform load
  b(centre, 2) = 1            ! a point load

  iparam = 0
  rparam = 0
  iparam(1) = 100   ! niparam
  iparam(2) = 100   ! nrparam
  iparam(3) = 3*n   ! niwrk
  iparam(4) = 3*n   ! nrwrk
  iparam(5) = 6     ! iounit
  iparam(7) = 1     ! idefault: the values here are to be used
  iparam(8) = 1     ! istore
  iparam(10) = 1    ! idet
  iparam(13) = 1    ! inertia
  iparam(17) = 5    ! itmax
  rparam(1) = 1d-12 ! pvt_sml
  call dsskyx(n, au, auf, iaudiag, nau, b, n, x, n, ferr, berr, nbx, &
              iparam, rparam, iwrk, rwrk, ierror)
  if (ierror /= 0) error stop 'DSSKYX failed'

  print '(2(a, i0))', 'DSSKYX: n = ', n, ', entries in the profile = ', nau
  print '(a, f8.6, a, i0)', 'Determinant: ', rparam(4), ' * 10**', nint(rparam(5))
  print '(2(a, i0), a)', 'Inertia: ', iparam(14), ' positive, ', iparam(15), ' negative'
  print '(a, es9.3)', 'Reciprocal condition number: ', rparam(8)
  do k = 1, nbx
    print '(a, i0, a, f10.8, 2(a, es7.1))', 'Load ', k, ': deflection at the centre ', &
      x(centre, k), ', FERR ', ferr(k), ', BERR ', berr(k)
  end do
end program dsskyx_driver
