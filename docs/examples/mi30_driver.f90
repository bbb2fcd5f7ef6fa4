! Stokes flow in a square, by symmetric QMR preconditioned with HSL_MI30.
!
!     gfortran mi30_driver.f90 $(hslcompat flags) && ./a.out
!
! mi30_driver.py is this program in Python.
program mi30_driver
  use hsl_mi30_double
  implicit none
  integer, parameter :: wp = kind(1d0), side = 12, m = side**2, n = 3*m
  type(mi30_control) :: control
  type(mi30_info) :: info
  type(mi30_keep) :: keep
  integer :: ptr(n + 1), row(10*m), nz, j, cell, iteration
  real(wp) :: val(10*m), b(n), x(n), r(n), z(n), p(n), q(n), d(n)
  real(wp) :: rho, last_rho, alpha, tau, theta, last_theta, c2

  ! The lower triangle of K: two velocities a cell, then m pressures with an empty block.
  nz = 0
  do j = 1, 2*m
    ptr(j) = nz + 1
    cell = mod(j - 1, m) + 1
    call add(j, 4.0_wp)
    if (mod(cell, side) /= 0) call add(j + 1, -1.0_wp)
    if (cell + side <= m) call add(j + side, -1.0_wp)
    call add(2*m + cell, 1.0_wp)
    if (j <= m .and. mod(cell, side) /= 0) call add(2*m + cell + 1, -1.0_wp)
    if (j > m .and. cell + side <= m) call add(2*m + cell + side, -1.0_wp)
  end do
  ptr(2*m + 1:n + 1) = nz + 1
  x = 1
  call multiply(x, b)

  call mi30_factorize(n, m, ptr, row, val, 10, 10, keep, control, info)
  if (info%flag < 0) error stop 'mi30_factorize failed'
  print '(3(a, i0))', 'MI30: n = ', n, ', m = ', m, ', entries in L = ', keep%fact_ptr(n + 1) - 1
  print '(2(a, es7.1))', 'Shifts: ', info%alpha(1), ' and ', info%alpha(2)

  x = 0
  r = b
  p = 0
  d = 0
  last_rho = 1
  last_theta = 0
  tau = norm2(b)
  do iteration = 1, n
    call mi30_precondition(1, n, keep, r, z, info)
    rho = dot_product(r, z)
    p = z + (rho/last_rho)*p
    call multiply(p, q)
    alpha = rho/dot_product(p, q)
    r = r - alpha*q
    theta = norm2(r)/tau
    c2 = 1/(1 + theta**2)
    tau = tau*theta*sqrt(c2)
    d = c2*(last_theta**2*d + alpha*p)
    x = x + d
    last_rho = rho
    last_theta = theta
    if (tau <= 1e-8_wp*norm2(b)) exit
  end do
  call mi30_finalise(keep, info)

  call multiply(x, q)
  print '(a, i0, a, es7.1)', 'QMR took ', iteration, ' iterations to a relative residual of ', &
    norm2(b - q)/norm2(b)
  print '(a, es7.1)', 'Largest error in x: ', maxval(abs(x - 1))

contains

  subroutine add(i, value)
    integer, intent(in) :: i
    real(wp), intent(in) :: value
    nz = nz + 1
    row(nz) = i
    val(nz) = value
  end subroutine add

  ! y = K x
  subroutine multiply(x, y)
    real(wp), intent(in) :: x(n)
    real(wp), intent(out) :: y(n)
    integer :: i, j, k
    y = 0
    do j = 1, n
      do k = ptr(j), ptr(j + 1) - 1
        i = row(k)
        y(i) = y(i) + val(k)*x(j)
        if (i /= j) y(j) = y(j) + val(k)*x(i)
      end do
    end do
  end subroutine multiply
end program mi30_driver
