! The arguments with which each call on a matrix starts, and the triangles that they describe.
  real(dp), target :: au(*), al(*)
  integer(int32), intent(in), target :: pu(*), pl(*)
  integer(ip), intent(in) :: upper_layout, lower_layout, n, wu, wl
  type(triangle) :: upper, lower
