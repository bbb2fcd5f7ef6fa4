! Heights of a survey grid from weighted measurements of their differences, by LSQR
! preconditioned with HSL_MI35.
!
!     gfortran mi35_driver.f90 $(hslcompat flags) && ./a.out
!
! mi35_driver.py is this program in Python.
program mi35_driver
  use hsl_mi35_double
  implicit none
  integer, parameter :: wp = kind(1d0), side = 20, points = side**2
  type(mi35_control) :: control
  type(mi35_info) :: info
  type(mi35_keep) :: keep
  integer :: ptr(points + 1), row(4*points), m, n, nz, i, j, iteration
  real(wp) :: val(4*points), weight(2*points), b(2*points), u(2*points)
  real(wp) :: height(points), x(points), v(points), w(points), t(points)
  real(wp) :: alpha, beta, rho, rhobar, phibar, c, s, gradient

  ! Rows j and n + j compare point j with its western and southern neighbours, or with zero.
  n = points
  m = 2*n
  nz = 0
  do j = 1, n
    ptr(j) = nz + 1
    call add(j, 1.0_wp)
    if (mod(j, side) /= 0) call add(j + 1, -1.0_wp)
    call add(n + j, 1.0_wp)
    if (j + side <= n) call add(n + j + side, -1.0_wp)
    height(j) = mod(j, side)*((j - 1)/side)/100.0_wp
  end do
  ptr(n + 1) = nz + 1
  do i = 1, m
    weight(i) = 1 + mod(7*i, 11)
    b(i) = (mod(13*i, 17) - 8)/(1000*weight(i)) ! the error of measurement i
  end do
  u = 0
  call add_product(height, u)
  b = b + u/weight

  call mi35_check_matrix(m, n, ptr, row, val, control, info, weight=weight, b=b)
  if (info%flag < 0) error stop 'mi35_check_matrix failed'
  call mi35_factorize(m, n, ptr, row, val, 10, 10, keep, control, info, weight=weight)
  if (info%flag < 0) error stop 'mi35_factorize failed'
  print '(3(a, i0))', 'MI35: m = ', m, ', n = ', n, ', entries in L = ', keep%fact_ptr(n + 1) - 1

  ! LSQR on W A inv(L'). Each solve overwrites its right side.
  x = 0
  v = 0
  u = weight*b
  call normalize(u, beta)
  call next_v()
  w = v
  phibar = beta
  rhobar = alpha
  gradient = alpha*beta
  do iteration = 1, n
    t = v
    call mi35_solve(.true., n, keep, t, t, info)
    u = -alpha*u
    call add_product(t, u)
    call normalize(u, beta)
    call next_v()
    rho = hypot(rhobar, beta)
    c = rhobar/rho
    s = beta/rho
    x = x + (c*phibar/rho)*w
    w = v - (s*alpha/rho)*w
    rhobar = -c*alpha
    phibar = s*phibar
    if (phibar*abs(rhobar) <= 1e-8_wp*gradient) exit
  end do
  call mi35_solve(.true., n, keep, x, x, info)
  call mi35_finalise(keep, info)

  print '(a, i0, a, es7.1)', 'LSQR took ', iteration, ' iterations to reduce the gradient by ', &
    phibar*abs(rhobar)/gradient
  print '(a, f8.6)', 'Weighted residual: ', phibar
  print '(a, f8.6)', 'Largest error in a height: ', maxval(abs(x - height))

contains

  subroutine add(i, value)
    integer, intent(in) :: i
    real(wp), intent(in) :: value
    nz = nz + 1
    row(nz) = i
    val(nz) = value
  end subroutine add

  ! y = y + W A x
  subroutine add_product(x, y)
    real(wp), intent(in) :: x(:)
    real(wp), intent(inout) :: y(:)
    integer :: j, k
    do j = 1, n
      do k = ptr(j), ptr(j + 1) - 1
        y(row(k)) = y(row(k)) + weight(row(k))*val(k)*x(j)
      end do
    end do
  end subroutine add_product

  ! alpha v = inv(L) A' W u - beta v
  subroutine next_v()
    integer :: j, k
    t = 0
    do j = 1, n
      do k = ptr(j), ptr(j + 1) - 1
        t(j) = t(j) + weight(row(k))*val(k)*u(row(k))
      end do
    end do
    call mi35_solve(.false., n, keep, t, t, info)
    v = t - beta*v
    call normalize(v, alpha)
  end subroutine next_v

  subroutine normalize(x, length)
    real(wp), intent(inout) :: x(:)
    real(wp), intent(out) :: length
    length = norm2(x)
    x = x/length
  end subroutine normalize
end program mi35_driver
